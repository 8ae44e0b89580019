/*
 * Flow fidelity: Main-Link, USB3, PCIe, time sync and credit grants as rates instead of packets.
 *
 * Rates follow the same Path Configuration Space that packets do, and share each link by the same
 * priorities and weights. They feed the same meters. Control and AUX packets stay packets, and find the
 * links empty.
 */
#pragma once

#include "fabric/adapter.h"

/* A Main-Link's mean rate on the wire. */
struct steady_load {
    struct adapter *adapter;
    enum owner owner;
    uint64_t wire_bps;
    struct steady_load *next;
};

void steady_load_init(struct steady_load *load, struct adapter *adapter, enum owner owner);
void steady_load_set(struct steady_load *load, uint64_t wire_bps);

/* Sets the rate of every meter; in cycle fidelity, to zero. */
void flow_model_solve(struct fabric *fabric);
