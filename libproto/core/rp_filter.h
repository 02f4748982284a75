#pragma once

// Linux's source check (RFC 3704), which drops a neighbour's packets before a daemon sees them.

#include "libproto/core/engine.h"

namespace waymark {

/// Whether the check is on, and `own` brings no route back to the neighbours that would satisfy it.
bool rp_filter_hides_neighbors(const Interface& interface, const InterfaceAddress& own);

/// Adds the check to what may explain `silence` from the neighbours of `own`, if it can be a cause.
Diagnosis consider_rp_filter(Diagnosis silence, const Interface& interface,
                             const InterfaceAddress& own);

}  // namespace waymark
