#include "libfib/rib/damping.h"

#include <algorithm>
#include <utility>

namespace waymark::fib {
namespace {

/// A network that converges changes its mind quickly, and soon stops.
constexpr int free_burst = 50;
constexpr Duration burst_time = 500ms;
/// After that, this many swings in a row pass at once.
constexpr int free_swings = 8;
/// A return is a swing this long after the last news: a loop through OSPF takes 5 s a turn.
constexpr Duration calm_time = 15s;
/// Any other change is one only if it follows this closely.
constexpr Duration rapid = 1s;
/// A pause lasts from half of its limit to all of it. The limit doubles, up to 8 s.
constexpr Duration first_pause = 1s;
constexpr int doublings = 3;

}  // namespace

Damping::Damping(Host& host, Callback on_start, Callback on_release)
    : host_(host),
      on_start_(std::move(on_start)),
      on_release_(std::move(on_release)),
      release_(host.timers(), [this] { release(); }),
      forget_(host.timers(), [this] { forget_calm(); }) {}

bool Damping::admit(const Prefix& prefix, News news) {
    if (news == News::found && !histories_.contains(prefix)) return true;
    const Time now = host_.now();
    const auto [entry, fresh] = histories_.try_emplace(prefix);
    History& history = entry->second;
    forget_.start_within(calm_time);
    if (history.paused) return news == News::lost;
    if (fresh || calm(history)) history = {.last = now - calm_time, .first = now};
    const Duration since = now - std::exchange(history.last, now);
    if (std::exchange(history.released, false) || news == News::lost) return true;
    if (news == News::changed && since >= rapid) {
        if (history.swings > 0) --history.swings;
        return true;
    }

    if (now - history.first < burst_time && history.burst < free_burst) {
        ++history.burst;
        return true;
    }

    const int excess = history.swings - free_swings;
    if (excess < doublings) ++history.swings;
    if (excess < 0) return true;
    if (excess == 0) on_start_(prefix);
    const Duration limit = first_pause * (1 << excess);
    history.last = now + host_.random().between(limit / 2, limit);
    history.paused = true;
    pauses_.emplace(history.last, prefix);
    release_.start_at(pauses_.begin()->first);
    return false;
}

bool Damping::calm(const History& history) const {
    return !history.paused && host_.now() - history.last >= calm_time;
}

bool Damping::damps(const Prefix& prefix) const {
    const auto found = histories_.find(prefix);
    return found != histories_.end() && found->second.swings > free_swings && !calm(found->second);
}

void Damping::clear() {
    histories_ = {};
    pauses_.clear();
    release_.stop();
    forget_.stop();
}

void Damping::release() {
    while (!pauses_.empty() && pauses_.begin()->first <= host_.now()) {
        const Prefix prefix = pauses_.extract(pauses_.begin()).mapped();
        History& history = histories_.at(prefix);
        history.paused = false;
        history.released = true;
        on_release_(prefix);
    }
    if (!pauses_.empty()) release_.start_at(pauses_.begin()->first);
}

void Damping::forget_calm() {
    erase_if(histories_, [this](const auto& entry) { return calm(entry.second); });
    histories_.rehash(0);
    if (!histories_.empty()) forget_.start(calm_time);
}

}  // namespace waymark::fib
