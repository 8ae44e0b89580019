#include "fabric/fabric.h"

#include "fabric/flow_model.h"
#include "fabric/lane_link.h"
#include "fabric/traffic.h"

static void share_links(struct timer *timer)
{
    flow_model_solve(OWNER_OF(timer, struct fabric, rate_timer));
}

void fabric_init(struct fabric *fabric, struct scheduler *scheduler, struct arena *arena)
{
    *fabric = (struct fabric){.scheduler = scheduler, .arena = arena, .pool = {.arena = arena}};
    timer_init(&fabric->rate_timer, scheduler, share_links);
}

void fabric_set_fidelity(struct fabric *fabric, enum fidelity fidelity)
{
    fabric->fidelity = fidelity;
    flow_model_solve(fabric);
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        lane_link_update_time_sync(link);
    }
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        traffic_restart_source(traffic);
    }
}
