/*
 * libdptsim: a cycle-level simulator of USB4 DisplayPort tunnels.
 *
 * Load a scenario, run it to a time, inject events, watch packets, read results. Times are picoseconds since
 * power-on. Bad input comes back as an error; nothing here prints or exits. Simulations share no state, so
 * several can run in one process, each on one thread at a time.
 */
#ifndef DPTSIM_H
#define DPTSIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DPTSIM_VERSION "0.1.0"

struct dptsim;

struct dptsim_error {
    char message[1024]; /* the file, the key's path and what was expected */
};

struct dptsim_source {
    const char *path;            /* of the scenario. With `text`, it only names it and anchors EDID paths */
    const char *text;            /* optional: the scenario itself */
    const char *const *settings; /* optional: "KEY=VALUE", as for --set */
    size_t setting_count;
};

/* At power-on; NULL if the scenario is wrong. */
struct dptsim *dptsim_load(const struct dptsim_source *source, struct dptsim_error *error);
void dptsim_free(struct dptsim *sim);

uint64_t dptsim_now_ps(const struct dptsim *sim);
uint64_t dptsim_duration_ps(const struct dptsim *sim);

/* Never backwards, and never past the duration. How a run is cut into steps changes no result. */
void dptsim_run_to(struct dptsim *sim, uint64_t time_ps);

/*
 * One object as in a scenario's `events`. Its time must be in the future; without `at` it happens at the next
 * whole microsecond. It becomes part of dptsim_scenario_json, which therefore replays the run exactly.
 */
bool dptsim_inject(struct dptsim *sim, const char *event_json, struct dptsim_error *error);

/* A packet starts across a link. All of it lasts only for the call. */
struct dptsim_packet {
    uint64_t start_ps, end_ps; /* its first and last bits are sent */
    const char *link;          /* the router below the link */
    bool is_upstream;
    const char *path;   /* "main", "aux", "control", "usb3", "pcie" or "link" */
    const char *tunnel; /* NULL unless it is "main" or "aux" */
    uint32_t header;
    const uint8_t *payload;
    uint32_t payload_bytes;
};
typedef void dptsim_packet_observer(const struct dptsim_packet *packet, void *context);

/* From now on. There may be several observers; none may call back into this simulation. */
void dptsim_observe_packets(struct dptsim *sim, dptsim_packet_observer *observer, void *context);

/* As things stand. Before the end of the duration the results are marked partial, and are no pass. */
bool dptsim_has_passed(const struct dptsim *sim);

/* The number at a dotted path of the results. False if there is none, or it was not measured. */
bool dptsim_result_number(const struct dptsim *sim, const char *path, double *number);

/* Texts for the caller to free(). */
char *dptsim_results_json(const struct dptsim *sim);
char *dptsim_report_text(const struct dptsim *sim);
char *dptsim_scenario_json(const struct dptsim *sim); /* with every default filled in */

#ifdef __cplusplus
}
#endif

#endif
