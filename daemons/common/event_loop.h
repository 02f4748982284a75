#pragma once

#include <functional>
#include <memory>

#include "libproto/core/timer.h"

namespace waymark {

/// Runs a daemon on one thread. Each turn calls every ready `Watch` once and then the timers that
/// are due, so a busy socket starves neither another socket nor a hello.
class EventLoop {
public:
    EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;
    ~EventLoop();

    TimerQueue& timers();

    /// Until `quit`. What a callback throws comes out of here.
    void run();
    void quit();

    /// The signal is blocked from here on, in later threads and child processes too. No other
    /// thread may be running unless it has the signal blocked already.
    void on_signal(int signal, std::function<void()> handler);

    /// Runs `work` on another thread, then `done` on this one. `work` must share nothing.
    void in_background(std::function<void()> work, std::function<void()> done);

private:
    friend class Watch;
    struct State;
    std::unique_ptr<State> state_;
};

/// Calls back on every turn in which a descriptor is ready, until it is disabled. It does not own
/// the descriptor and must be destroyed before that is closed. A callback may destroy its watch.
class Watch {
public:
    /// Starts with reading enabled and writing disabled.
    Watch(EventLoop& loop, int fd, std::function<void()> readable,
          std::function<void()> writable = {});
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;
    ~Watch();

    void enable_reading(bool enabled);
    void enable_writing(bool enabled);
    /// Lets it in between the other watches when a turn is long. Its callbacks must be short.
    void make_urgent();

private:
    struct State;
    EventLoop& loop_;
    std::shared_ptr<State> state_;
};

}  // namespace waymark
