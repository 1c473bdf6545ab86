// The state is (i servers busy, n jobs present). A server stops only from (i, i), so the states
// with i busy servers, a "row", follow from the row before: the flow across the cut between the two
// gives P(i, i), and a tridiagonal system the rest up to n = k. Beyond k the chain repeats, with a
// triangular rate matrix R that has a closed recursion. Nothing is truncated.

#include <cmath>
#include <vector>

#include "analysis/models/setup.hpp"
#include "analysis/numerics/checks.hpp"
#include "analysis/numerics/matrix.hpp"
#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

class ExponentialSetupChain {
 public:
  /// Time is counted in mean job times, so that one server works at rate 1.
  ExponentialSetupChain(const PoolLoad& load, double setup_time)
      : servers_(static_cast<std::size_t>(load.servers)),
        load_(load.offered_load()),
        setup_rate_(1 / (setup_time * load.service_rate)),
        row_(servers_ + 1),
        from_full_(servers_ + 1),
        depth_from_full_(servers_ + 1) {
    for (std::size_t busy = 0; busy <= servers_; ++busy) {
      add_column(busy);
      add_row(busy);
      if (total_ > 1e50) rescale();
    }
  }

  double mean_waiting_jobs() const { return waiting_ / total_; }
  double mean_setups() const { return setups_ / total_; }

 private:
  static double real(std::size_t count) { return static_cast<double>(count); }
  /// The rate at which setups end when every server that is not busy is in one.
  double all_setups_rate(std::size_t busy) const { return real(servers_ - busy) * setup_rate_; }

  /// R(i, i) and 1 - R(i, i), each from the form of its quadratic that does not cancel.
  std::pair<double, double> diagonal(std::size_t busy) const {
    const double setups = all_setups_rate(busy);
    const double drift = load_ - real(busy) + setups;
    const double root = std::sqrt(drift * drift + 4 * real(busy) * setups);
    return {2 * load_ / (load_ + real(busy) + setups + root),
            drift > 0 ? 2 * setups / (root + drift) : (root - drift) / (2 * real(busy))};
  }

  /// Column j of R, from the diagonal upwards.
  void add_column(std::size_t busy) {
    Vector column(busy + 1);
    const auto [ratio, complement] = diagonal(busy);
    column[busy] = ratio;
    complements_.push_back(complement);
    const double escape = all_setups_rate(busy) / complement;  // load / R(j, j) - j
    for (std::size_t from = busy; from-- > 0;) {
      // Until now column[from] has gathered the sum of R(from, l) R(l, j) over from < l < j.
      const double inflow =
          columns_[busy - 1][from] * all_setups_rate(busy - 1) + real(busy) * column[from];
      const double entry = inflow / (escape + real(busy) * complements_[from]);
      column[from] = entry > 1e-150 ? entry : 0;  // Subnormal products would be slow.
      if (column[from] == 0) continue;
      const double* through = columns_[from].data();
      for (std::size_t earlier = 0; earlier < from; ++earlier) {
        column[earlier] += through[earlier] * entry;
      }
    }
    columns_.push_back(std::move(column));
  }

  /// The flow into this row's tail from those of the earlier rows, given a weight for each.
  double from_earlier_rows(std::size_t busy, const Vector& weights) const {
    return dot(std::span(weights).first(busy), std::span(columns_[busy]).first(busy));
  }

  /// Replaces row_, the weights of (busy - 1, n), by those of (busy, n).
  void solve_row(std::size_t busy) {
    const double ratio = columns_[busy][busy];
    // Eliminating from n = k downwards leaves P(n) = offset(n) + slope(n) P(n - 1).
    Vector slope(servers_ + 1);
    double offset = from_earlier_rows(busy, at_full_);
    double escape = all_setups_rate(busy) * ratio / complements_[busy];
    for (std::size_t jobs = servers_; jobs > busy; --jobs) {
      const double leaving = real(jobs - busy) * setup_rate_ + escape;
      const double entering = real(jobs - busy + 1) * setup_rate_ * row_[jobs];
      slope[jobs] = load_ / (real(busy) + leaving);
      row_[jobs] = offset = (real(busy) * offset + entering) / (real(busy) + leaving);
      escape = slope[jobs] * leaving;
    }
    row_[busy] = busy == 0 ? 1 : last_row_setups_ * setup_rate_ / real(busy);
    for (std::size_t jobs = busy + 1; jobs <= servers_; ++jobs) {
      row_[jobs] += slope[jobs] * row_[jobs - 1];
    }
  }

  void add_row(std::size_t busy) {
    solve_row(busy);
    const double ratio = columns_[busy][busy];
    at_full_.push_back(row_[servers_]);
    const double tail =
        (row_[servers_] * ratio + from_earlier_rows(busy, from_full_)) / complements_[busy];
    from_full_[busy] = row_[servers_] + tail;
    const double depth =
        (from_full_[busy] * ratio + from_earlier_rows(busy, depth_from_full_)) / complements_[busy];
    depth_from_full_[busy] = from_full_[busy] + depth;

    last_row_setups_ = tail * real(servers_ - busy);
    total_ += tail;
    for (std::size_t jobs = busy; jobs <= servers_; ++jobs) {
      total_ += row_[jobs];
      last_row_setups_ += row_[jobs] * real(jobs - busy);
    }
    setups_ += last_row_setups_;
    waiting_ += last_row_setups_ + depth;
  }

  /// The weights grow like R^i / i!.
  void rescale() {
    const double scale = 1 / total_;
    for (Vector* weights : {&row_, &at_full_, &from_full_, &depth_from_full_}) {
      for (double& weight : *weights) weight *= scale;
    }
    for (double* weight : {&last_row_setups_, &total_, &setups_, &waiting_}) *weight *= scale;
  }

  std::size_t servers_;
  double load_;
  double setup_rate_;
  std::vector<Vector> columns_;  ///< Of R, down to the diagonal.
  Vector complements_;           ///< 1 - R(i, i)
  Vector row_;
  Vector at_full_;          ///< By row, P(n = k).
  Vector from_full_;        ///< By row, P(n >= k).
  Vector depth_from_full_;  ///< By row, the sum of (n - k + 1) P(n) over n >= k.
  double last_row_setups_ = 0;
  double total_ = 0;
  double setups_ = 0;
  double waiting_ = 0;
};

}  // namespace

SetupSolution solve_exponential_setup(const PoolLoad& load, double setup_time) {
  check_pool_load(load);
  require_non_negative(setup_time, "setup_time");
  if (load.servers > most_exponential_setup_servers) {
    throw InputError(
        "{} servers are too many for the exact solver, which takes {}; simulate instead",
        load.servers, most_exponential_setup_servers);
  }
  if (setup_time == 0) {
    const ErlangC instant = erlang_c(load);
    return {instant.mean_waiting_jobs, instant.mean_wait_time, load.offered_load()};
  }
  const ExponentialSetupChain chain(load, setup_time);
  return {.mean_waiting_jobs = chain.mean_waiting_jobs(),
          .mean_wait_time = chain.mean_waiting_jobs() / load.arrival_rate,
          .mean_powered_servers = load.offered_load() + chain.mean_setups()};
}

}  // namespace qscale
