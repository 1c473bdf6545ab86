#include "daemon/support/signals.hpp"

#include <algorithm>
#include <csignal>

#include "daemon/support/clock.hpp"

namespace qscale {
namespace {

sigset_t held_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  return signals;
}

}  // namespace

void hold_signals() {
  const sigset_t signals = held_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  for (const int signal : {SIGPIPE, SIGTSTP, SIGTTIN, SIGTTOU}) std::signal(signal, SIG_IGN);
}

std::optional<int> wait_for_signal(Seconds timeout) {
  const sigset_t signals = held_signals();
  const timespec limit = to_timespec(std::max(timeout, Seconds(0)));
  const int signal = sigtimedwait(&signals, nullptr, &limit);
  return signal > 0 ? std::optional(signal) : std::nullopt;
}

}  // namespace qscale
