/*
 * The DPTX's side of DP BW Allocation Mode (the bandwidth allocation ECN, 10.7.1 and 10.7.2).
 */
#include "endpoint/dptx.h"
#include "wire/registers.h"

#define ANSWER_TIMEOUT_PS (3 * SECOND)

static void announce(struct dptx *dptx, enum dptx_event_kind kind, uint32_t mbps)
{
    dptx_probe_emit(&dptx->probe, &(struct dptx_event){.kind = kind, .mbps = mbps});
}

static bool read_amounts(struct dptx *dptx)
{
    struct dptx_allocation *allocation = &dptx->allocation;
    uint8_t bytes[3];
    if (!dpcd_read(&dptx->aux, DPCD_BW_GRANULARITY, bytes, sizeof bytes)) {
        return false;
    }
    allocation->granularity_mbps = granularity_mbps(min_u32(bytes[0], 2));
    allocation->allocated_mbps = bytes[2] * allocation->granularity_mbps;
    const uint32_t estimated_mbps = bytes[1] * allocation->granularity_mbps;
    if (estimated_mbps != allocation->estimated_mbps) {
        dptx->must_plan |= estimated_mbps > allocation->estimated_mbps;
        allocation->estimated_mbps = estimated_mbps;
        announce(dptx, DPTX_ESTIMATE_CHANGED, estimated_mbps);
    }
    return true;
}

bool dptx_enter_allocation_mode(struct dptx *dptx)
{
    struct aux_requester *aux = &dptx->aux;
    uint8_t adapter = 0;
    uint8_t driver = 0;
    uint8_t link[DPCD_TUNNELING_UHBR_RATES - DPCD_TUNNELING_MAX_RATE + 1] = {0};
    const uint32_t link_bytes = dp_is_uhbr(dptx->own_link.rate) ? sizeof link : 2;
    if (!dpcd_read(aux, DPCD_TUNNELING_CAPABILITIES, &adapter, 1) ||
        (adapter & DP_IN_BW_MODE_SUPPORT && !dpcd_read(aux, DPCD_USB4_DRIVER_BW_CAP, &driver, 1))) {
        return false;
    }
    if (!(driver & DRIVER_BW_MODE_SUPPORT)) {
        return true;
    }
    if (!dpcd_write_byte(aux, DPCD_BW_MODE_CONTROL, BW_MODE_ENABLE | UNMASK_BW_IRQ) ||
        !dpcd_read(aux, DPCD_TUNNELING_MAX_RATE, link, link_bytes)) {
        return false;
    }
    dptx->allocation.is_on = true;
    dptx->allocation.granularity_mbps = granularity_mbps(0);
    const enum dp_rate rate = dp_best_uhbr_rate(link[sizeof link - 1], dp_rate_from_dpcd(link[0]));
    dptx->offered_link =
        dp_link_common(dptx->own_link, (struct dp_link){rate, max_u32(1, dp_usable_lanes(link[1]))});
    dptx_serve_tunnel_irq(dptx);
    return true;
}

/* Each flag is cleared before what it points to is read, so that no change can slip between the two. */
uint8_t dptx_serve_tunnel_irq(struct dptx *dptx)
{
    uint8_t status = 0;
    const bool is_served = dpcd_write_byte(&dptx->aux, DPCD_LINK_SERVICE_IRQ_ESI0, DP_TUNNELING_IRQ) &&
                           dpcd_read(&dptx->aux, DPCD_TUNNELING_STATUS, &status, 1) &&
                           (!status || dpcd_write_byte(&dptx->aux, DPCD_TUNNELING_STATUS, status)) &&
                           read_amounts(dptx);
    dptx->allocation.irq_is_unfinished = !is_served;
    dptx->has_irq |= !is_served;
    return status;
}

bool dptx_ask_for(struct dptx *dptx, uint32_t mbps)
{
    struct dptx_allocation *allocation = &dptx->allocation;
    const uint8_t outcomes = BW_REQUEST_FAILED | BW_REQUEST_SUCCEEDED;
    const uint32_t steps = min_u32(UINT8_MAX, ceil_div_u32(mbps, allocation->granularity_mbps));
    uint8_t status = 0;
    allocation->has_requested = true;
    announce(dptx, DPTX_REQUESTED, steps * allocation->granularity_mbps);
    if (dpcd_write_byte(&dptx->aux, DPCD_TUNNELING_STATUS, outcomes) &&
        dpcd_write_byte(&dptx->aux, DPCD_REQUESTED_BW, (uint8_t)steps)) {
        const uint64_t deadline_ps = task_now(&dptx->task) + ANSWER_TIMEOUT_PS;
        while ((!(status & outcomes) || allocation->irq_is_unfinished) &&
               task_now(&dptx->task) < deadline_ps) {
            if (dptx->has_irq) {
                dptx->has_irq = false;
                dptx->must_check_link = true;
                status |= dptx_serve_tunnel_irq(dptx);
            } else {
                task_wait(&dptx->task, deadline_ps);
            }
        }
    } else {
        dptx->must_plan = true; /* nobody refused it, so it is worth asking again */
    }
    allocation->has_failed = (status & outcomes) != BW_REQUEST_SUCCEEDED;
    announce(dptx, allocation->has_failed ? DPTX_REQUEST_FAILED : DPTX_REQUEST_SUCCEEDED,
             allocation->allocated_mbps);
    return !allocation->has_failed;
}

void dptx_request_bandwidth(struct dptx *dptx, uint32_t mbps)
{
    struct dptx_allocation *allocation = &dptx->allocation;
    allocation->raw_request_count = min_u32(allocation->raw_request_count, MAX_RAW_REQUESTS - 1);
    allocation->raw_requests_mbps[allocation->raw_request_count++] = mbps;
    task_wake(&dptx->task);
}
