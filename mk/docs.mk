# make check-docs   fail if `make docs` would change the key reference
# make test-docs    run the commands in the README and the manual; ONLY=name picks pages

ifndef DPTSIM_INNER
.PHONY: check-docs test-docs
PAGES = $(foreach page,README.md $(wildcard docs/*.md),$(if $(findstring $(or $(ONLY),.md),$(page)),$(page)))

check-docs: all
	@scripts/update-key-reference.sh --check $(BUILD)/dptsim docs/scenarios.md

test-docs: all
	@tests/docs/run-commands.py $(BUILD)/dptsim $(PAGES)
endif
