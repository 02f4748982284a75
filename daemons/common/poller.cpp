#include "daemons/common/poller.h"

namespace waymark {

Poller::Poller() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
    if (!epoll_) throw_errno("create an epoll set");
}

void Poller::set_interest(Entry& entry, std::uint32_t interest) {
    if (interest == entry.interest) return;
    // Left in the set, it would still report a hang-up, on every turn.
    if (interest == 0) return remove(entry);
    epoll_event event{interest, {.ptr = &entry}};
    const int operation = entry.interest == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
    if (epoll_ctl(fd(), operation, entry.fd, &event) != 0) throw_errno("watch a descriptor");
    if (operation == EPOLL_CTL_ADD) events_.emplace_back();
    entry.interest = interest;
}

void Poller::remove(Entry& entry) {
    if (std::exchange(entry.interest, 0) == 0) return;
    epoll_ctl(fd(), EPOLL_CTL_DEL, entry.fd, nullptr);
    events_.pop_back();
}

bool Poller::poll(bool wait) {
    ready_.clear();
    called_ = 0;
    int count = 0;
    // A process that was stopped is interrupted, and must read what came before its timers fire.
    do {
        count = epoll_wait(fd(), events_.data(), static_cast<int>(events_.size()), wait ? -1 : 0);
    } while (count < 0 && errno == EINTR);
    if (count < 0) throw_errno("wait for events");
    for (const epoll_event& event : std::span(events_).first(count)) {
        ready_.push_back({static_cast<Entry*>(event.data.ptr)->shared_from_this(), event.events});
    }
    return count > 0;
}

bool Poller::call_next() {
    if (called_ == ready_.size()) return false;
    auto [entry, events] = std::move(ready_[called_++]);
    if ((events & (EPOLLERR | EPOLLHUP)) != 0) events |= EPOLLIN | EPOLLOUT;
    if ((events & entry->interest & EPOLLIN) != 0) entry->readable();
    if ((events & entry->interest & EPOLLOUT) != 0) entry->writable();
    return true;
}

}  // namespace waymark
