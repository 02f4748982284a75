#pragma once

#include <functional>
#include <map>

#include <boost/unordered/unordered_flat_map.hpp>

#include "libproto/core/address.h"
#include "libproto/core/host.h"

namespace waymark::fib {

/// Slows the news of a route or gateway that keeps changing.
///
/// What an engine is told can change what it offers, and so what it is told next. Every such loop,
/// between two daemons or through other routers, passes here, and is slowed to a turn in some
/// seconds. The pauses are random, which lets one of two routers that keep giving way to each other
/// win. A loss is never held back.
class Damping {
public:
    enum class News : std::uint8_t { lost, found, changed };

    /// `on_start` is called when a prefix is first held back, and `on_release` after each pause.
    using Callback = std::function<void(const Prefix&)>;
    Damping(Host& host, Callback on_start, Callback on_release);

    /// Whether the news may be told now. If not, `on_release` will say when to ask again.
    bool admit(const Prefix& prefix, News news);
    /// Whether its news has been held back, and it has not calmed down since.
    bool damps(const Prefix& prefix) const;
    /// Forgets everything, and releases nothing.
    void clear();

private:
    struct History {
        /// When it last changed or, during a pause, when that ends.
        Time last;
        /// When it began to change.
        Time first;
        std::uint8_t burst = 0;
        std::uint8_t swings = 0;
        bool paused = false;
        bool released = false;
    };

    bool calm(const History& history) const;
    void release();
    void forget_calm();

    Host& host_;
    Callback on_start_;
    Callback on_release_;
    /// A prefix that appears once and stays has no entry, so loading a table costs nothing here.
    boost::unordered_flat_map<Prefix, History> histories_;
    std::multimap<Time, Prefix> pauses_;
    Timer release_;
    Timer forget_;
};

}  // namespace waymark::fib
