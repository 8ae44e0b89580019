// Bare packets in SystemC, in its fastest style: methods and direct calls, and no protocol at all.
// 256 bytes leave a 4K frame at the rate of HBR3 x4, cross store-and-forward hops at 40 Gb/s by pointer, and are
// checksummed and copied into a second frame. Usage: pipeline HOPS PACKETS. Prints packets per CPU second.
#include <array>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <nmmintrin.h>
#include <systemc>
#include <vector>

namespace {

using sc_core::sc_time;

constexpr size_t PAYLOAD_BYTES = 256;
constexpr size_t FRAME_BYTES = size_t{3840} * 2160 * 3;

struct Packet {
    uint64_t created_ps;
    uint8_t payload[PAYLOAD_BYTES];
};

struct Frame {
    std::vector<uint8_t> bytes = std::vector<uint8_t>(FRAME_BYTES, 1);
    size_t position = 0;

    uint8_t *next()
    {
        uint8_t *piece = bytes.data() + position;
        position = position + PAYLOAD_BYTES == FRAME_BYTES ? 0 : position + PAYLOAD_BYTES;
        return piece;
    }
};

Frame sent_frame, received_frame;
uint64_t received, checksum;

void receive(const Packet &packet)
{
    uint64_t crc = UINT32_MAX;
#pragma GCC unroll 32
    for (size_t at = 0; at < PAYLOAD_BYTES; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, packet.payload + at, sizeof word);
        crc = _mm_crc32_u64(crc, word);
    }
    checksum += crc + (sc_core::sc_time_stamp().value() - packet.created_ps);
    memcpy(received_frame.next(), packet.payload, PAYLOAD_BYTES);
    received++;
}

struct Link : sc_core::sc_module {
    SC_HAS_PROCESS(Link);

    Link(const sc_core::sc_module_name &name, Link *onward) : sc_module(name), onward(onward)
    {
        SC_METHOD(finish);
        sensitive << wire_is_free;
        dont_initialize();
    }

    void send(Packet *packet)
    {
        queue[newest++ % queue.size()] = packet;
        if (newest - oldest == 1) {
            wire_is_free.notify(wire_time);
        }
    }

    void finish()
    {
        Packet *packet = queue[oldest++ % queue.size()];
        if (oldest != newest) {
            wire_is_free.notify(wire_time);
        }
        onward ? onward->send(packet) : receive(*packet);
    }

    Link *onward;
    sc_core::sc_event wire_is_free;
    const sc_time wire_time{51200, sc_core::SC_PS};
    std::array<Packet *, 16> queue{};
    uint32_t oldest = 0, newest = 0;
};

struct Sender : sc_core::sc_module {
    SC_HAS_PROCESS(Sender);

    Sender(const sc_core::sc_module_name &name, Link *link, uint64_t packets) : sc_module(name), link(link), unsent(packets)
    {
        SC_METHOD(send);
        sensitive << is_due;
    }

    void send()
    {
        Packet &packet = packets[unsent % packets.size()];
        packet.created_ps = sc_core::sc_time_stamp().value();
        memcpy(packet.payload, sent_frame.next(), PAYLOAD_BYTES);
        if (--unsent > 0) {
            is_due.notify(interval);
        }
        link->send(&packet);
    }

    Link *link;
    uint64_t unsent;
    sc_core::sc_event is_due;
    const sc_time interval{79012, sc_core::SC_PS};
    std::array<Packet, 64> packets{};
};

} // namespace

int sc_main(int argc, char **argv)
{
    if (argc != 3) {
        return 2;
    }
    Link *first = nullptr;
    for (int hop = 0; hop < atoi(argv[1]); hop++) {
        first = new Link(sc_core::sc_gen_unique_name("link"), first);
    }
    new Sender("sender", first, strtoull(argv[2], nullptr, 10));
    const clock_t before = clock();
    sc_core::sc_start();
    const double cpu_s = double(clock() - before) / CLOCKS_PER_SEC;
    printf("%.0f %llu\n", double(received) / cpu_s, (unsigned long long)checksum);
    return 0;
}
