// Helper threads. The caller always works too and never waits for a helper that has not begun, so
// calls from several threads cannot deadlock.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#if defined(__linux__)
#include <pthread.h>
#include <sched.h>
#endif

namespace rcpsp {

class Pool {
 public:
  std::atomic<int> threads{1};

  // Never destroyed: its threads outlive static destructors.
  static Pool& shared() {
    static Pool* pool = new Pool;
    return *pool;
  }

  // Runs `work` on up to `wanted` threads. It must take its tasks from a shared queue, and not throw.
  void run(int64_t wanted, const std::function<void()>& work) {
    const int helpers = static_cast<int>(std::min<int64_t>(wanted, threads)) - 1;
    std::unique_lock<std::mutex> turn(caller_, std::defer_lock);
    if (helpers < 1 || !turn.try_lock()) return work();
    try {
      while (int(started_.size()) < helpers) {
        started_.emplace_back(&Pool::help, this, int(started_.size()));
        avoided_core_ = -1;
      }
    } catch (const std::system_error&) {  // no more threads to be had; go on with fewer
    }
    keep_helpers_off_this_core();
    helpers_ = helpers;
    work_ = &work;
    ++round_;
    if (asleep_) {
      std::lock_guard<std::mutex> lock(sleep_);
      wake_.notify_all();
    }
    work();
    work_ = nullptr;
    while (working_) std::this_thread::yield();
  }

 private:
  // Linux may wake a helper on its waker's core and leave it there for longer than a call lasts.
  void keep_helpers_off_this_core() {
#if defined(__linux__)
    const int core = sched_getcpu();
    cpu_set_t others;
    if (core == avoided_core_ || core < 0 || sched_getaffinity(0, sizeof others, &others)) return;
    avoided_core_ = core;
    CPU_CLR(core, &others);
    if (CPU_COUNT(&others) == 0) return;
    for (std::thread& helper : started_) pthread_setaffinity_np(helper.native_handle(), sizeof others, &others);
#endif
  }

  void help(int rank) {
    // A search's next call comes sooner than a sleeping thread wakes.
    constexpr std::chrono::microseconds kStayAwake(300);
    for (uint64_t seen = 0;;) {
      const auto bedtime = std::chrono::steady_clock::now() + kStayAwake;
      while (round_ == seen && rank < helpers_ && std::chrono::steady_clock::now() < bedtime) std::this_thread::yield();
      if (round_ == seen) {
        std::unique_lock<std::mutex> lock(sleep_);
        ++asleep_;
        wake_.wait(lock, [&] { return round_ != seen; });
        --asleep_;
      }
      seen = round_;
      ++working_;
      if (const auto* work = work_.load(); work && rank < helpers_) (*work)();
      --working_;
    }
  }

  std::mutex caller_, sleep_;
  std::condition_variable wake_;
  std::atomic<const std::function<void()>*> work_{nullptr};
  std::atomic<uint64_t> round_{0};
  std::atomic<int> helpers_{0}, working_{0}, asleep_{0};
  std::vector<std::thread> started_;
  int avoided_core_ = -1;
};

}  // namespace rcpsp
