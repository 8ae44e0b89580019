#include "report/explain.h"

#include "report/figures.h"
#include "scenario/keys.h"

#define SAY(...) text_append(text, EXPLANATION_BYTES, __VA_ARGS__)

enum tunnel_state tunnel_state_of(const struct system *system, uint32_t tunnel)
{
    const struct system_tunnel *models = &system->tunnels[tunnel];
    if (!models->dprx.is_plugged || system_unplugged_above(system, models->spec->from) ||
        system_unplugged_above(system, models->spec->to)) {
        return STATE_UNPLUGGED;
    }
    for (uint32_t i = 0; i < models->spec->stream_count; i++) {
        if (models->dprx.streams[i].is_showing) {
            return STATE_STREAMING;
        }
    }
    return system->manager->tunnels[tunnel].state == TUNNEL_REFUSED ? STATE_REFUSED : STATE_IDLE;
}

/* The estimate counts what the tunnel's own group has reserved as within its reach. */
static struct ledger ledger_behind_estimate(const struct manager *manager, const struct dp_tunnel *tunnel)
{
    struct ledger ledger = ledger_of_tightest(manager, tunnel, USB3_GIVEN_WAY);
    ledger.reserved_mbps -= manager->groups[tunnel->group].reserved_mbps;
    ledger.available_mbps += (int32_t)manager->groups[tunnel->group].reserved_mbps;
    return ledger;
}

static bool is_reduced(const struct dp_tunnel *tunnel)
{
    return tunnel_exists(tunnel) && !tunnel->mode_is_on &&
           !dp_link_equal(tunnel->allowed_link, tunnel->full_link);
}

struct shortfall tunnel_shortfall(const struct system *system, uint32_t tunnel)
{
    const struct dp_tunnel *known = &system->manager->tunnels[tunnel];
    const struct system_tunnel *models = &system->tunnels[tunnel];
    const struct dp_link wanted = dp_link_common(
        known->full_link, dp_link_common(models->spec->dptx.max_link, models->spec->dprx.max_link));
    if (known->state == TUNNEL_REFUSED && known->has_offer) {
        return (struct shortfall){dp_payload_mbps((struct dp_link){DP_RBR, 1}), known->offer};
    }
    if (is_reduced(known) && !dp_link_equal(wanted, dp_link_common(wanted, known->allowed_link))) {
        const bool would_fit = dp_payload_mbps(wanted) <= ledger_available_mbps(&known->offer);
        return (struct shortfall){dp_payload_mbps(would_fit ? known->full_link : wanted), known->offer};
    }
    for (uint32_t i = 0; i < models->spec->stream_count && tunnel_exists(known); i++) {
        if (models->dptx.streams[i].misfit.kind == MISFIT_ALLOCATION) {
            return (struct shortfall){models->dptx.streams[i].misfit.needed,
                                      ledger_behind_estimate(system->manager, known)};
        }
    }
    return (struct shortfall){0};
}

static void name_holder(char text[EXPLANATION_BYTES], const char *holder, uint32_t mbps)
{
    if (mbps > 0) {
        SAY(", %s %u", holder, mbps);
    }
}

void explain_shortfall(char text[EXPLANATION_BYTES], const struct system *system,
                       const struct shortfall *shortfall)
{
    const struct ledger *ledger = &shortfall->ledger;
    const struct router_spec *below = system_router_at(system, ledger->route)->spec;
    const uint32_t available_mbps = ledger_available_mbps(ledger);
    SAY("the link %s %s had %u Mb/s for it", ledger->direction == DOWNSTREAM ? "down to" : "up from",
        below->name, available_mbps);
    if (shortfall->needed_mbps > available_mbps) {
        SAY(", %u short of %u", shortfall->needed_mbps - available_mbps, shortfall->needed_mbps);
    }
    SAY(" (of %u: guard band %u", ledger->raw_mbps, ledger->guard_mbps);
    for (uint32_t i = 0; i < system->scenario->tunnel_count; i++) {
        name_holder(text, system->scenario->tunnels[i].name, ledger->dp_mbps[i]);
    }
    name_holder(text, "USB3", ledger->bulk.usb3_mbps);
    name_holder(text, "PCIe's share", ledger->bulk.pcie_mbps);
    name_holder(text, "reserved for groups", ledger->reserved_mbps);
    SAY(")");
}

void ledger_add_results(cJSON *object, const struct system *system, const struct ledger *ledger)
{
    uint32_t dp_mbps = 0;
    cJSON *tunnels = cJSON_CreateObject();
    for (uint32_t i = 0; i < system->scenario->tunnel_count; i++) {
        dp_mbps += ledger->dp_mbps[i];
        add_number(tunnels, system->scenario->tunnels[i].name, ledger->dp_mbps[i]);
    }
    add_number(object, "raw", ledger->raw_mbps);
    add_number(object, "guard_band", ledger->guard_mbps);
    add_number(object, "dp", dp_mbps);
    add_number(object, "usb3", ledger->bulk.usb3_mbps);
    add_number(object, "pcie", ledger->bulk.pcie_mbps);
    add_number(object, "groups", ledger->reserved_mbps);
    add_number(object, "free", ledger->available_mbps);
    cJSON_AddItemToObject(object, "tunnels", tunnels);
}

void explain_shortage(char text[EXPLANATION_BYTES], enum shortage shortage)
{
    static const char *const CAUSES[] = {
        [SHORT_OF_NOTHING] = "",
        [SHORT_OF_BANDWIDTH] = "there is not enough bandwidth",
        [SHORT_OF_HOP_IDS] = "a link on its way has no HopID left",
        [SHORT_OF_BUFFERS] = "a router on its way has too few buffers left",
        [SHORT_OF_DP_RESOURCES] = "the source's router has no DP resource left",
        [SHORT_OF_GROUPS] = "all seven bandwidth groups are in use",
    };
    SAY("%s", CAUSES[shortage]);
}

static void explain_link(char text[EXPLANATION_BYTES], const struct system *system, uint32_t tunnel)
{
    const struct system_tunnel *models = &system->tunnels[tunnel];
    const struct shortfall shortfall = tunnel_shortfall(system, tunnel);
    if (models->dptx.failed_link.lanes) {
        SAY("; %s would not train", dp_link_name(models->dptx.failed_link));
    }
    if (is_reduced(&system->manager->tunnels[tunnel]) && shortfall.needed_mbps) {
        SAY("; the DP link was reduced because ");
        explain_shortfall(text, system, &shortfall);
    }
}

void explain_misfit(char text[EXPLANATION_BYTES], const struct system *system, uint32_t tunnel,
                    uint32_t stream)
{
    const struct dptx *dptx = &system->tunnels[tunnel].dptx;
    const struct misfit *misfit = &dptx->streams[stream].misfit;
    const char *mode = dptx->streams[stream].wish.choices[0].name;
    const char *link = dp_link_name(dptx->offered_link);
    const char *company = dptx->settings.stream_count > 1 ? " with the other streams" : "";
    switch (misfit->kind) {
    case MISFIT_LINK_RATE:
        SAY("%s needs %u Mb/s, but %s carries %u Mb/s%s", mode, ceil_div_u32(misfit->needed, 1000), link,
            misfit->available / 1000, dptx->carrier.has_fec ? " with FEC" : "");
        explain_link(text, system, tunnel);
        break;
    case MISFIT_SLOTS:
        SAY("%s%s needs %u MST time slots, but %s has %u", mode, company, misfit->needed, link,
            misfit->available);
        explain_link(text, system, tunnel);
        break;
    case MISFIT_BLANKING:
        SAY("%s needs %u cycles of each line's blanking for its framing, attributes and audio, but has %u on "
            "%s",
            mode, misfit->needed, misfit->available, link);
        explain_link(text, system, tunnel);
        break;
    case MISFIT_FILL_COUNT:
        SAY("%s is too slow to tunnel: it leaves %u cycles of stuffing where a Fill Count can hold %u", mode,
            misfit->needed, misfit->available);
        break;
    case MISFIT_ALLOCATION:
        SAY("%s%s needs %u Mb/s, but the estimate was %u Mb/s", mode, company, misfit->needed,
            misfit->available);
        break;
    case FITS:
        break;
    }
}

static void explain_streams(char text[EXPLANATION_BYTES], const struct system *system, uint32_t tunnel)
{
    const struct system_tunnel *models = &system->tunnels[tunnel];
    const char *separator = "";
    for (uint32_t i = 0; i < models->spec->stream_count; i++) {
        const struct dptx_stream *stream = &models->dptx.streams[i];
        const bool misfits = stream->misfit.kind != FITS && !stream->wish_is_new;
        if (stream->wish.choice_count == 0 || (!misfits && models->dprx.streams[i].is_showing)) {
            continue;
        }
        SAY("%s", separator);
        if (models->spec->stream_count > 1) {
            SAY("%s: ", models->spec->streams[i].name);
        }
        if (misfits) {
            explain_misfit(text, system, tunnel, i);
        } else {
            SAY(stream->running ? "the stream is being sent, but the monitor has not heard its attributes"
                                : "the stream has not started yet");
        }
        separator = "; ";
    }
    const struct shortfall shortfall = tunnel_shortfall(system, tunnel);
    if (shortfall.needed_mbps && system->manager->tunnels[tunnel].mode_is_on) {
        SAY("; ");
        explain_shortfall(text, system, &shortfall);
    }
    if (!*separator && tunnel_state_of(system, tunnel) == STATE_IDLE) {
        SAY("no stream is turned on");
    }
}

void explain_tunnel(char text[EXPLANATION_BYTES], const struct system *system, uint32_t tunnel)
{
    static const char *const TROUBLES[] = {
        [DPTX_AUX_FAILED] = "the monitor does not answer on AUX",
        [DPTX_EDID_IS_BAD] = "the monitor's EDID could not be read",
        [DPTX_NO_SINK] = "there is no monitor behind the dongle",
        [DPTX_TRAINING_FAILED] = "link training fails",
    };
    const struct system_tunnel *models = &system->tunnels[tunnel];
    const struct dp_tunnel *known = &system->manager->tunnels[tunnel];
    const struct router_spec *cut = system_unplugged_above(system, models->spec->from);
    cut = cut ? cut : system_unplugged_above(system, models->spec->to);
    if (cut) {
        SAY("router %s is unplugged", cut->name);
    } else if (!models->dprx.is_plugged) {
        SAY("the monitor is unplugged");
    } else if (known->state == TUNNEL_REFUSED) {
        explain_shortage(text, known->shortage);
        if (known->has_offer) {
            const struct shortfall shortfall = tunnel_shortfall(system, tunnel);
            SAY(" for even RBRx1: ");
            explain_shortfall(text, system, &shortfall);
        }
    } else if (!tunnel_exists(known)) {
        SAY("the Connection Manager has not set the tunnel up yet");
    } else if (models->dptx.trouble != DPTX_NO_TROUBLE) {
        SAY("%s", TROUBLES[models->dptx.trouble]);
    } else {
        explain_streams(text, system, tunnel);
    }
}
