#include "policies/pool/guards/last_server_watch.hpp"

#include <algorithm>
#include <utility>

namespace qscale {
namespace {

/// A store finds a new server's series within two of Prometheus's default scrape intervals.
constexpr Seconds longest_discovery{120};
/// An outage that ends just then looks the same, so the lesson is tested again.
constexpr Seconds time_to_keep_one{86400};
/// In setup times: a server that is not on by then is no reason to hold the failsafe back.
constexpr double wait_for_one = 3;

}  // namespace

void LastServerWatch::observe(const PoolSnapshot& snapshot, const PoolSettings& settings,
                              Seconds setup_time) {
  const Seconds now = snapshot.time;
  const ServerCounts& servers = snapshot.servers;
  const Seconds patience = std::max(settings.failsafe_timeout, setup_time);
  if (servers.powered() > 0) last_powered_ = now;
  const bool had_reading = std::exchange(had_reading_, snapshot.queue.has_value());
  if (had_reading && !snapshot.queue && servers.coming() == 0 && settings.min == 0) {
    gap_ = {now, !last_reading_ || last_powered_ + patience >= *last_reading_};
  }
  if (gap_ && !gap_->first_on && servers.on > 0) gap_->first_on = now;

  if (snapshot.queue) {
    const bool came_with_server =
        gap_ && servers.coming() > 0 &&
        now - gap_->first_on.value_or(now) <= patience + longest_discovery;
    if (came_with_server) keep_until_ = now + time_to_keep_one;
    gap_.reset();
    last_reading_ = now;
  }
  keeps_one_ = now < keep_until_ && settings.min == 0;
  tries_one_ = gap_ && gap_->followed_last_server &&
               now < gap_->first_on.value_or(gap_->began + settings.failsafe_timeout +
                                             wait_for_one * setup_time) +
                         patience;
}

}  // namespace qscale
