#pragma once

#include <sys/epoll.h>

#include <functional>
#include <memory>
#include <vector>

#include "daemons/common/system.h"

namespace waymark {

/// A level-triggered epoll set, and whom to call for each descriptor in it.
class Poller {
public:
    /// Shared, so that it outlives a call in which its owner is destroyed.
    struct Entry : std::enable_shared_from_this<Entry> {
        int fd = -1;
        std::function<void()> readable;
        std::function<void()> writable;
        /// EPOLLIN, EPOLLOUT, both or neither. Only the poller changes it.
        std::uint32_t interest = 0;
    };

    Poller();

    /// Readable while any entry is ready.
    int fd() const { return epoll_.get(); }

    void set_interest(Entry& entry, std::uint32_t interest);
    /// Ends its interest, as must be done before the entry goes or its descriptor is closed.
    void remove(Entry& entry);

    /// Finds every entry that is ready. False if there is none.
    bool poll(bool wait);
    /// Calls the next entry that `poll` found, as far as it is still interested. False at the end.
    bool call_next();

private:
    struct Ready {
        std::shared_ptr<Entry> entry;
        std::uint32_t events;
    };

    Fd epoll_;
    /// Room for every entry and one more, as epoll refuses an empty array.
    std::vector<epoll_event> events_{epoll_event{}};
    std::vector<Ready> ready_;
    std::size_t called_ = 0;
};

}  // namespace waymark
