/*
 * Packets of a DP tunnel's AUX path (CTS 10.3.4.2): AUX, HPD, version 1 SET_CONFIG and ACK.
 */
#pragma once

#include "wire/aux_channel.h"
#include "wire/dp_link.h"
#include "wire/transport.h"

enum aux_path_pdf { PDF_AUX, PDF_HPD, PDF_SET_CONFIG, PDF_ACK };

/* The last three are one word with ECC. */
FIELD(HPD_P_FLAG, 31, 31);

FIELD(ACK_TYPE, 31, 28);
enum ack_type { ACK_OF_SET_CONFIG = 0, ACK_OF_HPD = 8 };

/* Only SET_LINK's value is known to be the standard's. See docs/assumptions.md. */
enum set_config_type {
    SET_LINK = 0x01,
    STATUS_TRAINING_FAIL = 0x02, /* data: EQ done by lane in 3:0, symbol lock in 7:4 */
    MAIN_LINK_DISABLE = 0x03,
    SET_CONFIG_IRQ = 0x04,
    SET_STREAM_MODE = 0x06,
    SET_FEC_READY = 0x07,
    SET_SINK_COUNT = 0x09,
    SET_POWER = 0x0a,
    SET_DOWNSPREAD = 0x0d,
    SET_CMN_DPRX = 0x0e,
    SET_MFDP = 0x0f,
    STATUS_CR_DONE = 0x11, /* data: CR done by lane in 3:0, and CR_DONE_IN_EQ_PHASE */
    SET_AUX_INIT = 0x12,
};

enum { CR_DONE_IN_EQ_PHASE = 0x80 };

/* The TPS field: a bit for each optional training pattern. */
enum { TPS_FIELD_TPS3 = 1, TPS_FIELD_TPS4 = 2 };

struct set_config {
    enum set_config_type type;
    uint8_t data;
    struct dp_link link;
    uint8_t tps;
};

/* With ECC. The caller checks ECC before it decodes. */
uint32_t set_config_encode(const struct set_config *message);
struct set_config set_config_decode(uint32_t word);

/* The CRC, the transaction's bytes, and a zero byte. Returns the payload's length. */
uint32_t aux_packet_encode(const struct aux_message *message, uint8_t *payload);

/* False if the length or the CRC is wrong. */
bool aux_packet_decode(struct aux_message *message, const uint8_t *payload, uint32_t bytes);
