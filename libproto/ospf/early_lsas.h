#pragma once

#include <map>

#include "libproto/ospf/neighbor.h"

namespace waymark::ospf {

/// Instances that came within MinLSArrival of the one before, set aside until that time is over.
///
/// RFC 2328 13 (5a) discards them and relies on the sender's retransmission. But some routers send
/// a correction a millisecond after the LSA that it corrects, and repeat it only 5 to 10 s later.
/// So we play that retransmission ourselves. Until then the instance is not acknowledged.
class EarlyLsas {
public:
    explicit EarlyLsas(Instance& ospf);

    /// Keeps the newest instance of each LSA, as long as there is room.
    void keep(const Update::Entry& entry, const Neighbor& from, Time until);
    bool empty() const { return kept_.empty(); }

private:
    struct Kept {
        LsaHeader header;
        Bytes bytes;
        IfIndex link = IfIndex::none;
        RouterId sender;
        Time until;
    };

    void release_due();
    void release(const ScopedKey& name, const Kept& lsa);

    Instance& ospf_;
    std::map<ScopedKey, Kept> kept_;
    std::size_t bytes_ = 0;
    Timer timer_;
};

}  // namespace waymark::ospf
