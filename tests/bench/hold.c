#include <stdlib.h>

#include "bench/bench.h"
#include "bench/hold_delays.h"
#include "kernel/scheduler.h"

struct hold {
    struct scheduler scheduler;
    uint64_t delay_state;
    int64_t firings_left;
    uint64_t end_ps;
};

/* When the count runs out the rest of the timers drain, which is under a thousandth of the work. */
static void rearm(struct timer *timer)
{
    struct hold *hold = OWNER_OF(timer->scheduler, struct hold, scheduler);
    if (--hold->firings_left > 0) {
        timer_arm_after(timer, hold_delay_ps(&hold->delay_state));
    } else if (hold->firings_left == 0) {
        hold->end_ps = timer_now(timer);
    }
}

struct hold_result hold_run(uint32_t timers, uint64_t events)
{
    struct hold hold = {.delay_state = HOLD_SEED, .firings_left = (int64_t)events};
    struct timer *all = calloc(timers, sizeof *all);
    INVARIANT(all != NULL);
    for (uint32_t i = 0; i < timers; i++) {
        timer_init(&all[i], &hold.scheduler, rearm);
        timer_arm_after(&all[i], hold_delay_ps(&hold.delay_state));
    }
    const double before_s = cpu_now_s();
    scheduler_run(&hold.scheduler, NEVER - 1);
    const double cpu_s = cpu_now_s() - before_s;
    scheduler_release(&hold.scheduler);
    free(all);
    return (struct hold_result){(double)events / cpu_s, hold.end_ps};
}
