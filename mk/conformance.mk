ifdef DPTSIM_INNER
LIBRARY += $(call find_c,sim/conformance)
endif
