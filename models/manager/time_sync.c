#include "manager/procedures.h"

#define CONVERGENCE_PS (50 * MS)

/* Guide Tables 7-2 and 7-3. */
static const struct tmu_parameters {
    uint32_t interval_us;
    bool is_unidirectional;
    uint32_t window;
    uint32_t averaging;
} MODES[] = {
    [TMU_OFF] = {0, false, 0, 0},
    [TMU_LOWRES] = {1000, true, 30, 4},
    [TMU_HIFI_UNI] = {16, true, 800, 8},
    [TMU_HIFI_BI] = {16, false, 800, 8},
};

void start_time_sync(struct manager *manager, struct known_router *router)
{
    const struct tmu_parameters *mode = &MODES[manager->tmu];
    const struct known_adapter *const ports[] = {router->above, router->upstream};
    const struct known_adapter *own = &router->adapters[0];
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        CHANGE(manager, ports[i], {TMU_ADP_CS_6_DISABLE_TIME_SYNC, 1});
    }
    CHANGE(manager, own, {TMU_RTR_CS_0_FREQUENCY_WINDOW, mode->window});
    CHANGE(manager, own, {TMU_RTR_CS_15_FREQUENCY_AVERAGING, mode->averaging},
           {TMU_RTR_CS_15_DELAY_AVERAGING, mode->averaging},
           {TMU_RTR_CS_15_OFFSET_AVERAGING, mode->averaging},
           {TMU_RTR_CS_15_ERROR_AVERAGING, mode->averaging});
    CHANGE(manager, mode->is_unidirectional ? &router_above(router)->adapters[0] : own,
           {TMU_RTR_CS_3_TS_PACKET_INTERVAL, mode->interval_us});
    for (size_t i = 0; i < COUNT_OF(ports) && manager->tmu != TMU_OFF; i++) {
        CHANGE(manager, ports[i], {TMU_ADP_CS_3_UNIDIRECTIONAL, mode->is_unidirectional});
        CHANGE(manager, ports[i], {TMU_ADP_CS_6_DISABLE_TIME_SYNC, 0});
    }
    manager->settled_ps = manager_now(manager) + CONVERGENCE_PS;
}

/* DP needs the most that is ever asked for, so the mode never changes while a DP tunnel is up. */
void change_time_sync(struct manager *manager, enum tmu_mode mode)
{
    manager->tmu = mode;
    for (uint32_t depth = 1; depth <= MAX_DEPTH; depth++) {
        for (size_t i = 1; i < MAX_ROUTERS; i++) {
            struct known_router *router = &manager->domain.routers[i];
            if (router->is_present && route_depth(router->route) == depth) {
                start_time_sync(manager, router);
            }
        }
    }
}
