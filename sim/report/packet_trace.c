#include "report/packet_trace.h"

struct packet_trace {
    struct link_tap tap;
    const struct dptsim *sim;
    FILE *out;
    struct trace_window window;
};

/* Names have no control characters. */
static void print_name(FILE *out, const char *name)
{
    if (!name) {
        fputs("null", out);
        return;
    }
    fputc('"', out);
    for (; *name; name++) {
        if (*name == '"' || *name == '\\') {
            fputc('\\', out);
        }
        fputc(*name, out);
    }
    fputc('"', out);
}

static void write_packet(struct link_tap *tap, const struct link_event *event)
{
    static const char DIGITS[] = "0123456789abcdef";
    const struct packet_trace *trace = OWNER_OF(tap, struct packet_trace, tap);
    if (event->start_ps < trace->window.from_ps || event->start_ps >= trace->window.until_ps) {
        return;
    }
    const struct dptsim_packet packet = simulation_describe_packet(trace->sim, event);
    char hex[2 * MAX_PAYLOAD_BYTES + 1] = {0};
    for (size_t i = 0; i < packet.payload_bytes; i++) {
        hex[2 * i] = DIGITS[packet.payload[i] >> 4];
        hex[2 * i + 1] = DIGITS[packet.payload[i] & 0xf];
    }
    fprintf(trace->out, "{\"t_ns\": %llu.%03u, \"link\": ", (unsigned long long)(packet.start_ps / NS),
            (unsigned)(packet.start_ps % NS));
    print_name(trace->out, packet.link);
    fprintf(trace->out,
            ", \"dir\": \"%s\", \"path\": \"%s\", \"tunnel\": ", packet.is_upstream ? "up" : "down",
            packet.path);
    print_name(trace->out, packet.tunnel);
    fprintf(trace->out, ", \"hex\": \"%08x%s\"}\n", packet.header, hex);
}

void packet_trace_start(struct dptsim *sim, FILE *out, const struct trace_window *window)
{
    struct packet_trace *trace = ARENA_NEW(&sim->system.arena, struct packet_trace, 1);
    *trace = (struct packet_trace){{.notify = write_packet}, sim, out, *window};
    link_probe_attach(&sim->system.fabric.probe, &trace->tap);
}
