#include <stdlib.h>

#include "cli/command.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "report/packet_trace.h"
#include "scenario/json.h"

#define CYCLE_STEP_PS (2 * MS)
#define FLOW_STEP_PS (100 * MS)

enum output_kind { OUTPUT_JSON, OUTPUT_PACKETS, OUTPUT_COUNT };
static const char *const OUTPUT_OPTIONS[OUTPUT_COUNT] = {"json", "packets"};

static bool outputs_are_distinct(const struct arguments *arguments)
{
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        const char *name = option_value(arguments, OUTPUT_OPTIONS[i]);
        if (name && paths_collide(name, arguments->operands[0])) {
            fail(EXIT_BAD_INPUT, "--%s would overwrite the scenario", OUTPUT_OPTIONS[i]);
            return false;
        }
        for (size_t j = 0; name && j < i; j++) {
            const char *other = option_value(arguments, OUTPUT_OPTIONS[j]);
            if (other && paths_collide(name, other)) {
                fail(EXIT_BAD_INPUT, "--%s and --%s would both write to %s", OUTPUT_OPTIONS[j],
                     OUTPUT_OPTIONS[i], name);
                return false;
            }
        }
    }
    return true;
}

static bool read_window(const struct arguments *arguments, struct trace_window *window)
{
    uint64_t for_ps = NEVER;
    window->from_ps = 0;
    const bool is_read = option_time(arguments, "trace-from", &window->from_ps) &&
                         option_time(arguments, "trace-for", &for_ps);
    window->until_ps = window->from_ps + min_u64(for_ps, NEVER - window->from_ps);
    return is_read;
}

static bool any_has_failed(const struct output outputs[OUTPUT_COUNT])
{
    bool has_failed = false;
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        has_failed = has_failed || output_has_failed(&outputs[i]);
    }
    return has_failed;
}

static void simulate(struct dptsim *sim, const struct output outputs[OUTPUT_COUNT])
{
    struct progress progress;
    const uint64_t duration_ps = dptsim_duration_ps(sim);
    progress_start(&progress);
    while (dptsim_now_ps(sim) < duration_ps && !was_interrupted() && !any_has_failed(outputs)) {
        char detail[64];
        uint64_t change_ps = NEVER;
        const bool is_flow =
            scenario_fidelity_at(&sim->scenario, dptsim_now_ps(sim), &change_ps) == FIDELITY_FLOW;
        dptsim_run_to(sim, min_u64(change_ps, dptsim_now_ps(sim) + (is_flow ? FLOW_STEP_PS : CYCLE_STEP_PS)));
        snprintf(detail, sizeof detail, "%.3f of %.3f s simulated", (double)dptsim_now_ps(sim) / 1e12,
                 (double)duration_ps / 1e12);
        progress_show(&progress, (double)dptsim_now_ps(sim) / (double)duration_ps, detail);
    }
    progress_clear(&progress);
}

static enum exit_status report(const struct dptsim *sim, struct output outputs[OUTPUT_COUNT])
{
    cJSON *results = simulation_results(sim);
    enum exit_status status = cJSON_GetArraySize(json_find(results, "failures")) ? EXIT_FAIL : EXIT_PASS;
    bool has_stdout = false;
    if (outputs[OUTPUT_JSON].file) {
        char *text = cJSON_Print(results);
        fprintf(outputs[OUTPUT_JSON].file, "%s\n", text);
        free(text);
    }
    status = dptsim_now_ps(sim) < dptsim_duration_ps(sim) ? EXIT_INTERRUPTED : status;
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        has_stdout = has_stdout || outputs[i].file == stdout;
        status = !outputs[i].file || output_finish(&outputs[i]) ? status : EXIT_FAULT;
    }
    if (!has_stdout) {
        char *text = results_to_text(results);
        fputs(text, stdout);
        free(text);
    }
    cJSON_Delete(results);
    return status;
}

static enum exit_status run_with(const struct arguments *arguments, struct dptsim *sim,
                                 struct output outputs[OUTPUT_COUNT])
{
    struct trace_window window;
    if (!read_window(arguments, &window) || !outputs_are_distinct(arguments)) {
        return EXIT_BAD_INPUT;
    }
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        const char *name = option_value(arguments, OUTPUT_OPTIONS[i]);
        if (name && !output_open(&outputs[i], name)) {
            return EXIT_FAULT;
        }
    }
    if (outputs[OUTPUT_PACKETS].file) {
        packet_trace_start(sim, outputs[OUTPUT_PACKETS].file, &window);
    }
    simulate(sim, outputs);
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        if (output_has_failed(&outputs[i]) && !output_finish(&outputs[i])) {
            return EXIT_FAULT; /* the run was cut short, so the others would replace their targets with less
                                */
        }
    }
    return report(sim, outputs);
}

static enum exit_status run(const struct arguments *arguments)
{
    struct output outputs[OUTPUT_COUNT] = {{0}};
    struct dptsim *sim = load_scenario(arguments);
    const enum exit_status status = sim ? run_with(arguments, sim, outputs) : EXIT_BAD_INPUT;
    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        output_abandon(&outputs[i]);
    }
    dptsim_free(sim);
    return status;
}

static const struct command_option OPTIONS[] = {
    SET_OPTION,
    {"json", "OUT", "write the results; - is standard output, and then there is no report", false},
    {"packets", "OUT", "trace every packet on every link, as lines of JSON", false},
    {"trace-from", "TIME", "start the traces here", false},
    {"trace-for", "TIME", "and end them after this long", false},
    {0},
};

extern const struct command command_run;
const struct command command_run = {
    .name = "run",
    .rank = 10,
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "Simulate a scenario and print a short report",
    .options = OPTIONS,
    .examples = "dptsim run desk.json --set routers.dock.link=gen2x2\n"
                "dptsim run desk.json --json results.json\n"
                "dptsim run desk.json --packets packets.jsonl --trace-from 200ms --trace-for 20us\n",
    .run = run,
};
