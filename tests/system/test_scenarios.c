/*
 * Every file in scenarios/ runs against its own expectations.
 */
#include <glob.h>

#include "support/simulate.h"

enum { SHARES = 16 };

TEST_EACH(every_shipped_scenario_meets_its_expectations, SHARES)
{
    glob_t files;
    EXPECT_EQ(glob("scenarios/*/*.json", 0, NULL, &files), 0);
    for (size_t i = (size_t)round; i < files.gl_pathc; i += SHARES) {
        const cJSON *results = SIMULATE(files.gl_pathv[i]);
        EXPECT_PASS(results);
        if (cJSON_GetArraySize(value_at(results, "expectations")) == 0) {
            FAIL("%s expects nothing", files.gl_pathv[i]);
        }
    }
    globfree(&files);
}
