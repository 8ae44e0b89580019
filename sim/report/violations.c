#include "report/violations.h"

struct violations {
    const struct system *system;
};

struct violations *violations_start(struct system *system)
{
    struct violations *violations = ARENA_NEW(&system->arena, struct violations, 1);
    violations->system = system;
    return violations;
}

/* No analyser watches the links, so nothing has been measured. */
void violations_add_results(const struct violations *violations, cJSON *results)
{
    (void)violations;
    cJSON_AddNullToObject(results, "violation_count");
    cJSON_AddArrayToObject(results, "violations");
}
