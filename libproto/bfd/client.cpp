#include "libproto/bfd/client.h"

namespace waymark::bfd {

Client::Client(Host& host, DatagramTransport& transport, Protocol protocol, Handlers handlers)
    : host_(host),
      transport_(transport),
      protocol_(protocol),
      handlers_(std::move(handlers)),
      stand_in_(host.timers(), [this] { stand_in(); }) {}

void Client::watch(const LivenessPeer& peer, const Address& local) {
    const auto known = watches_.find(peer);
    if (known != watches_.end() && known->second.local == local) return;
    watches_[peer] = {local};
    if (connected_) handlers_.tell({protocol_, true, peer, local});
}

void Client::unwatch(const LivenessPeer& peer) {
    if (watches_.erase(peer) > 0 && connected_) handlers_.tell({protocol_, false, peer});
}

void Client::connected() {
    connected_ = true;
    for (const auto& [peer, watch] : watches_) handlers_.tell({protocol_, true, peer, watch.local});
}

void Client::disconnected() {
    connected_ = false;
    for (auto& [peer, watch] : watches_) watch.standing_in = watch.up.has_value();
    stand_in();
    if (stand_in_.running()) {
        host_.log(LogLevel::warning, "lost bfdd; keeping its sessions up until it returns");
    }
}

void Client::receive(const Status& status) {
    const auto found = watches_.find(status.peer);
    if (found == watches_.end()) return;
    Watch& watch = found->second;
    watch.standing_in = false;
    if (status.condition == Condition::resuming) return;

    // Only a session that this client saw up can fail for it: what bfdd remembers may be old.
    const bool lost = watch.up && status.condition == Condition::failed;
    watch.up = status.condition == Condition::up ? std::optional(status) : std::nullopt;
    if (lost) handlers_.lost(status.peer);
}

void Client::stand_in() {
    for (const auto& [peer, watch] : watches_) {
        if (!watch.standing_in) continue;
        transmit(transport_, {peer, watch.local}, asking_for_patience(watch.up->packet));
        stand_in_.start_within(watch.up->interval);
    }
}

}  // namespace waymark::bfd
