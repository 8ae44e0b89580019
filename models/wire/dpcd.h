/*
 * The DPCD addresses that the models use, each followed by its bits.
 */
#pragma once

/* clang-format off */
enum {
    DPCD_REV                    = 0x00000,
        DPCD_REV_1_1                = 0x11,
        DPCD_REV_1_4                = 0x14,
    DPCD_MAX_LINK_RATE          = 0x00001,
    DPCD_MAX_LANE_COUNT         = 0x00002,
        LANE_COUNT_MASK             = 0x1f,
        TPS3_SUPPORTED              = 0x40,
        ENHANCED_FRAMING            = 0x80,
    DPCD_MAX_DOWNSPREAD         = 0x00003,
        DOWNSPREAD_SUPPORTED        = 0x01,
        TPS4_SUPPORTED              = 0x80,
    DPCD_CHANNEL_CODING         = 0x00006,
        CODING_8B10B                = 0x01,
    DPCD_TRAINING_INTERVAL      = 0x0000e,
        TRAINING_INTERVAL_MASK      = 0x7f, /* 0 is 400 us, else steps of 4 ms */
        EXTENDED_CAPABILITIES       = 0x80,
    DPCD_CAPABILITY_BYTES       = 16,
    DPCD_MSTM_CAP               = 0x00021,
        MST_CAP                     = 0x01,
    DPCD_DSC_SUPPORT            = 0x00060,
        DSC_SUPPORTED               = 0x01,
    DPCD_FEC_CAPABILITY         = 0x00090,
        FEC_CAPABLE                 = 0x01,

    DPCD_LINK_BW_SET            = 0x00100,
    DPCD_LANE_COUNT_SET         = 0x00101,
    DPCD_TRAINING_PATTERN_SET   = 0x00102,
        TRAINING_PATTERN_MASK       = 0x0f,
        SCRAMBLING_DISABLE          = 0x20,
    DPCD_TRAINING_LANE0_SET     = 0x00103, /* and three more */
        SWING_MASK                  = 0x03,
        MAX_SWING_REACHED           = 0x04,
    DPCD_DOWNSPREAD_CTRL        = 0x00107,
        SPREAD_AMP                  = 0x10,
    DPCD_CHANNEL_CODING_SET     = 0x00108,
    DPCD_MSTM_CTRL              = 0x00111,
        MST_EN                      = 0x01,
    DPCD_FEC_CONFIGURATION      = 0x00120,
        FEC_READY                   = 0x01,
    DPCD_DSC_ENABLE             = 0x00160,
    DPCD_PAYLOAD_ID             = 0x001c0,
    DPCD_PAYLOAD_START_SLOT     = 0x001c1,
    DPCD_PAYLOAD_SLOT_COUNT     = 0x001c2,

    DPCD_SINK_COUNT             = 0x00200,
        SINK_COUNT_MASK             = 0xbf,
    DPCD_LANE0_1_STATUS         = 0x00202, /* a nibble per lane, here and in the next */
        LANE_CR_DONE                = 0x1,
        LANE_EQ_DONE                = 0x2,
        LANE_SYMBOL_LOCKED          = 0x4,
        LANE_TRAINED                = 0x7,
    DPCD_LANE_ALIGN_STATUS      = 0x00204,
        INTERLANE_ALIGN_DONE        = 0x01,
    DPCD_SINK_STATUS            = 0x00205,
    DPCD_ADJUST_REQUEST_LANE0_1 = 0x00206, /* a nibble per lane, here and in the next */
    DPCD_LINK_STATUS_BYTES      = 6,
    DPCD_FEC_STATUS             = 0x00280,
        FEC_DECODE_EN_DETECTED      = 0x01,
    DPCD_PAYLOAD_TABLE_STATUS   = 0x002c0,
        PAYLOAD_TABLE_UPDATED       = 0x01,
        ACT_HANDLED                 = 0x02,
    DPCD_SET_POWER              = 0x00600,
        POWER_STATE_MASK            = 0x07,
        POWER_D0                    = 0x01,

    DPCD_SINK_COUNT_ESI         = 0x02002,
    DPCD_LINK_SERVICE_IRQ_ESI0  = 0x02005,
        DP_TUNNELING_IRQ            = 0x20,
    DPCD_LANE0_1_STATUS_ESI     = 0x0200c, /* mirrors 00202h to 00205h */
    DPCD_EXTENDED_REV           = 0x02200, /* mirrors 00000h to 0000Fh */

    DPCD_TUNNELING_OUI          = 0xe0000,
    DPCD_TUNNELING_CAPABILITIES = 0xe000d,
        TUNNELING_SUPPORT           = 0x01,
        DP_IN_BW_MODE_SUPPORT       = 0x80,
    DPCD_DP_IN_ADAPTER_INFO     = 0xe000e,
    DPCD_USB4_DRIVER_ID         = 0xe000f,
    DPCD_USB4_DRIVER_BW_CAP     = 0xe0020,
        DRIVER_BW_MODE_SUPPORT      = 0x80,
    DPCD_TUNNEL_INFORMATION     = 0xe0021,
    DPCD_BW_GRANULARITY         = 0xe0022,
    DPCD_ESTIMATED_BW           = 0xe0023,
    DPCD_ALLOCATED_BW           = 0xe0024,
    DPCD_TUNNELING_STATUS       = 0xe0025,
        BW_REQUEST_FAILED           = 0x01,
        BW_REQUEST_SUCCEEDED        = 0x02,
        ESTIMATED_BW_CHANGED        = 0x04,
        BW_CAPABILITY_CHANGED       = 0x08,
    DPCD_TUNNELING_MAX_RATE     = 0xe0028,
    DPCD_TUNNELING_MAX_LANES    = 0xe0029,
    DPCD_BW_MODE_CONTROL        = 0xe0030,
        UNMASK_BW_IRQ               = 0x40,
        BW_MODE_ENABLE              = 0x80,
    DPCD_REQUESTED_BW           = 0xe0031,
    DPCD_TUNNELING_LAST         = 0xe00ff,
};
/* clang-format on */

enum training_pattern { PATTERN_NONE = 0, TPS1 = 1, TPS2 = 2, TPS3 = 3, TPS4 = 7 };

enum { I2C_EDID_ADDRESS = 0x50, I2C_SEGMENT_ADDRESS = 0x30, EDID_BLOCK_BYTES = 128 };
