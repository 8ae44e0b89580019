/*
 * The express path: Main-Link packets taken through every hop at once, with no event for any of them.
 *
 * When a tunnel has its links to itself, nothing can get in its packets' way before the next timer that is
 * about anything else. Until then each departure follows from the one before, so it can be worked out now.
 * The steps are those of the plain path (wire.h), and so is the outcome, to the picosecond.
 */
#pragma once

#include "fabric/egress.h"

/*
 * For an egress whose timer has fired with a DP IN's packet next in `slot`. False, having done nothing, if
 * anything could interfere or a tap needs packets in the order of time.
 */
bool express_send(struct egress *first, uint32_t slot);
