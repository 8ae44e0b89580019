// The hold model in SystemC, in its fastest style: methods that re-trigger themselves.
// Usage: hold TIMERS EVENTS. Prints events per CPU second and the final time, which hold.c must match.
#include <cstdio>
#include <ctime>
#include <systemc>

#include "../hold_delays.h"

namespace {

uint64_t delay_state = HOLD_SEED;
long long firings_left;

struct Holder : sc_core::sc_module {
    SC_CTOR(Holder) { SC_METHOD(hold); }

    void hold()
    {
        if (--firings_left <= 0) {
            sc_core::sc_pause();
            return;
        }
        next_trigger(sc_core::sc_time::from_value(hold_delay_ps(&delay_state)));
    }
};

} // namespace

int sc_main(int argc, char **argv)
{
    if (argc != 3) {
        return 2;
    }
    const long long timers = atoll(argv[1]);
    const long long events = atoll(argv[2]);
    firings_left = timers + events;
    for (long long i = 0; i < timers; i++) {
        new Holder(sc_core::sc_gen_unique_name("holder"));
    }
    sc_core::sc_start(sc_core::SC_ZERO_TIME);
    const clock_t before = clock();
    sc_core::sc_start();
    const double cpu_s = double(clock() - before) / CLOCKS_PER_SEC;
    printf("%.0f %llu\n", double(events) / cpu_s, (unsigned long long)sc_core::sc_time_stamp().value());
    return 0;
}
