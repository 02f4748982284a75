#include "daemons/common/event_loop.h"

#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <list>
#include <thread>

#include "daemons/common/poller.h"

namespace waymark {
namespace {

constexpr Duration urgent_interval = 2ms;

Time read_clock() {
    const auto now = std::chrono::steady_clock::now();
    return Time(std::chrono::duration_cast<Duration>(now.time_since_epoch()));
}

Fd checked(int fd) {
    if (fd < 0) throw_errno("set up the event loop");
    return Fd(fd);
}

struct BackgroundJob {
    std::packaged_task<void()> work;
    std::function<void()> done;
    std::future<void> result = work.get_future();
    std::jthread thread;
};

}  // namespace

struct EventLoop::State {
    State() {
        sigemptyset(&signal_set);
        signals = checked(signalfd(-1, &signal_set, SFD_NONBLOCK | SFD_CLOEXEC));
        watch(urgent.fd(), [this] { serve_urgent(); });
        watch(alarm.get(), [this] { silence_alarm(); });
        watch(signals.get(), [this] { take_signal(); });
        watch(jobs_finished.get(), [this] { finish_jobs(); });
    }

    void watch(int fd, std::function<void()> readable) {
        Poller::Entry& entry = *own_entries.emplace_back(std::make_shared<Poller::Entry>());
        entry.fd = fd;
        entry.readable = std::move(readable);
        ordinary.set_interest(entry, EPOLLIN);
    }

    /// An alarm that is too early only costs an idle turn, so it is never put off.
    void set_alarm(Time deadline) {
        if (alarm_deadline && *alarm_deadline <= deadline) return;
        alarm_deadline = deadline;
        const std::chrono::nanoseconds when = deadline.time_since_epoch();
        const itimerspec setting{.it_value = {when / 1s, (when % 1s).count()}};
        timerfd_settime(alarm.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
    }

    void silence_alarm() {
        std::uint64_t expiries = 0;
        if (read(alarm.get(), &expiries, sizeof expiries) > 0) alarm_deadline.reset();
    }

    void take_signal() {
        signalfd_siginfo signal{};
        if (read(signals.get(), &signal, sizeof signal) <= 0) return;
        signal_handlers.at(static_cast<int>(signal.ssi_signo))();
    }

    void finish_jobs() {
        eventfd_t count = 0;
        eventfd_read(jobs_finished.get(), &count);
        for (auto job = jobs.begin(); job != jobs.end();) {
            if (job->result.wait_for(0s) != std::future_status::ready) {
                ++job;
                continue;
            }
            std::future<void> result = std::move(job->result);
            const std::function<void()> done = std::move(job->done);
            job = jobs.erase(job);
            result.get();  // Passes an exception on.
            done();
        }
    }

    /// Twice, so that a client that has just been accepted is answered too.
    void serve_urgent() {
        for (int pass = 0; pass < 2 && urgent.poll(false); ++pass) {
            while (urgent.call_next()) timers.set_now(read_clock());
        }
        urgent_served = timers.now();
    }

    void turn() {
        const auto deadline = timers.next_deadline();
        const bool idle = !deadline || *deadline > read_clock();
        if (idle && deadline) set_alarm(*deadline);
        ordinary.poll(idle);
        timers.set_now(read_clock());
        urgent_served = timers.now();
        // Sockets first: after a stall, a waiting keepalive must be read before its timer fires.
        while (ordinary.call_next()) {
            timers.set_now(read_clock());
            if (timers.now() - urgent_served >= urgent_interval) serve_urgent();
        }
        timers.run_due();
    }

    TimerQueue timers{read_clock()};
    Poller ordinary;
    Poller urgent;
    Time urgent_served;
    bool quitting = false;
    std::vector<std::shared_ptr<Poller::Entry>> own_entries;

    /// A timeout on the wait itself would start and cancel a kernel timer around every packet.
    Fd alarm = checked(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
    std::optional<Time> alarm_deadline;

    sigset_t signal_set{};
    Fd signals;
    std::map<int, std::function<void()>> signal_handlers;

    Fd jobs_finished = checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC));
    /// After `jobs_finished`, which their threads write to until they are joined.
    std::list<BackgroundJob> jobs;
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {}

EventLoop::~EventLoop() = default;

TimerQueue& EventLoop::timers() {
    return state_->timers;
}

void EventLoop::run() {
    while (!state_->quitting) state_->turn();
    state_->quitting = false;
}

void EventLoop::quit() {
    state_->quitting = true;
}

void EventLoop::on_signal(int signal, std::function<void()> handler) {
    state_->signal_handlers[signal] = std::move(handler);
    sigaddset(&state_->signal_set, signal);
    pthread_sigmask(SIG_BLOCK, &state_->signal_set, nullptr);
    // Our parent may have left SIGCHLD ignored, and then none would be sent.
    std::signal(signal, SIG_DFL);
    signalfd(state_->signals.get(), &state_->signal_set, 0);
}

void EventLoop::in_background(std::function<void()> work, std::function<void()> done) {
    BackgroundJob& job = state_->jobs.emplace_back(
        BackgroundJob{std::packaged_task<void()>(std::move(work)), std::move(done)});
    job.thread = std::jthread([&job, finished = state_->jobs_finished.get()] {
        job.work();
        eventfd_write(finished, 1);
    });
}

struct Watch::State : Poller::Entry {
    Poller* poller = nullptr;

    void enable(std::uint32_t event, bool enabled) {
        poller->set_interest(*this, enabled ? interest | event : interest & ~event);
    }
};

Watch::Watch(EventLoop& loop, int fd, std::function<void()> readable,
             std::function<void()> writable)
    : loop_(loop), state_(std::make_shared<State>()) {
    state_->poller = &loop.state_->ordinary;
    state_->fd = fd;
    state_->readable = std::move(readable);
    state_->writable = std::move(writable);
    enable_reading(true);
}

Watch::~Watch() {
    state_->poller->remove(*state_);
}

void Watch::enable_reading(bool enabled) {
    state_->enable(EPOLLIN, enabled);
}

void Watch::enable_writing(bool enabled) {
    state_->enable(EPOLLOUT, enabled);
}

void Watch::make_urgent() {
    const std::uint32_t interest = state_->interest;
    state_->poller->remove(*state_);
    state_->poller = &loop_.state_->urgent;
    state_->poller->set_interest(*state_, interest);
}

}  // namespace waymark
