/*
 * The checks that span a scenario's routers: one host, no loops, the depth, and room for every adapter.
 */
#pragma once

#include "scenario/scenario.h"

/* Ties routers to their parents, and tunnels and traffic to their routers. */
bool topology_resolve(struct scenario *scenario, struct problem *problem);
