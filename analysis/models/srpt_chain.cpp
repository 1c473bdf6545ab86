#include "analysis/models/srpt_chain.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "analysis/models/srpt_pile.hpp"

namespace qscale {
namespace {

/// The sizes of the K - 1 largest jobs, largest first, form a tree: a child has one more job, no
/// larger than its parent's last. Service moves a state to its previous sibling, or from the first
/// child to the parent, and an arrival moves it to a later state. So flow can be swept through the
/// tree in order, and only each set of siblings needs a linear system.
class SrptChain {
 public:
  explicit SrptChain(const SrptLoad& load)
      : load_(&load),
        tracked_(load.speeds.size() - 1),
        piles_(load),
        tally_(load),
        times_(tracked_) {}

  SrptTally solve() {
    for (std::size_t depth = tracked_ - 1; depth > 0; --depth) prepare(depth);
    tally_ = SrptTally(*load_);
    path_.clear();
    sweep(root_, [&](std::size_t size) { return tally_.next_lone_job(size); });
    return tally_;
  }

 private:
  struct State {
    std::vector<State> children;  ///< Entry k has a next job of k + 1 tasks.
    double reached = 0;           ///< Flow that has come here, with no pile, and not moved on.
    SrptPile inflow;              ///< Flow that has come here with a pile.
  };
  using Sizes = std::vector<std::size_t>;
  using WeightBySize = std::function<double(std::size_t)>;

  /// The largest size among the children of the state at path_.
  std::size_t width() const { return path_.empty() ? load_->largest() : path_.back(); }

  State& find(const Sizes& sizes) {
    State* state = &root_;
    std::size_t siblings = load_->largest();
    for (const std::size_t size : sizes) {
      state->children.resize(std::exchange(siblings, size));
      state = &state->children[size - 1];
    }
    return *state;
  }

  /// The state at path_ after the arrival of a job of `size`.
  State& after_arrival(std::size_t size) {
    Sizes sizes = path_;
    sizes.insert(std::ranges::upper_bound(sizes, size, std::greater()), size);
    return find(sizes);
  }

  double arrivals(std::size_t size) const { return load_->arrival_rate * load_->exactly[size]; }

  static void scale_flows(State& state, double factor) {
    state.reached *= factor;
    scale(state.inflow.terms, factor);
    for (State& child : state.children) scale_flows(child, factor);
  }

  /// Only between the root's children does the tree hold all the flow. Returns the factor applied.
  double rescale_at_root() {
    const double factor = path_.empty() ? tally_.rescale() : 1;
    if (factor != 1) scale_flows(root_, factor);
    return factor;
  }

  /// Gives each child of `parent` (at path_) its weight in turn. All flow below them moves on until
  /// it has reached one of them or left for a later state.
  void sweep(State& parent, const WeightBySize& weight_of) {
    parent.children.resize(width());
    if (path_.size() + 1 == tracked_) return sweep_piles(parent, weight_of);
    for (std::size_t size = 1; size <= parent.children.size(); ++size) {
      const double weight = weight_of(size);
      path_.push_back(size);
      tally_.add(path_, weight);
      for (std::size_t next = 1; weight > 0 && next <= load_->largest(); ++next)
        after_arrival(next).reached += arrivals(next) * weight;
      settle(parent.children[size - 1]);
      path_.pop_back();
      rescale_at_root();
    }
  }

  /// sweep() where the children are the last tracked jobs, and arrivals join or displace them.
  void sweep_piles(State& parent, const WeightBySize& weight_of) {
    SrptPile displaced;
    for (std::size_t size = 1; size <= parent.children.size(); ++size) {
      State& state = parent.children[size - 1];
      const auto ties = static_cast<std::size_t>(std::ranges::count(path_, size));
      SrptPile inflow = std::exchange(state.inflow, {});
      inflow.first = piles_.first_point(size, ties);
      piles_.rebase(displaced, inflow.first);
      inflow.add(displaced, arrivals(size));

      const double weight = weight_of(size);
      const SrptPileServer::Outcome outcome = piles_.serve(size, inflow, weight);
      state.reached += outcome.cleared;
      path_.push_back(size);
      tally_.add(path_, weight);
      path_.pop_back();
      tally_.add_crowded(outcome.weight);
      if (size == load_->largest()) return;
      piles_.rebase(displaced, inflow.first + 1);
      displaced.add(outcome.displaced, 1);
      if (const double factor = rescale_at_root(); factor != 1) scale(displaced.terms, factor);
    }
    for (std::size_t next = width() + 1; next <= load_->largest(); ++next)
      after_arrival(next).inflow.add(displaced, arrivals(next));
  }

  static Vector take_reached(State& parent) {
    Vector reached;
    for (State& child : parent.children) reached.push_back(std::exchange(child.reached, 0));
    return reached;
  }

  /// Moves all flow below `parent` (at path_) up to it, or on to later states.
  void settle(State& parent) {
    if (parent.children.empty()) return;
    sweep(parent, [](std::size_t) { return 0.0; });
    const Vector weights = take_reached(parent) * times_[path_.size()][width() - 1];
    if (sum(weights) == 0) return;
    parent.reached += load_->speeds[path_.size()] * weights.front();
    sweep(parent, [&](std::size_t size) { return weights[size - 1]; });
    take_reached(parent);  // times_ has counted these returns already.
  }

  /// Finds the times for siblings whose parent has `depth` jobs. The rates between them are the
  /// same under every parent, except that a move past the last sibling leaves for good.
  void prepare(std::size_t depth) {
    const std::size_t largest = load_->largest();
    path_.assign(depth, largest);
    State& parent = find(path_);
    std::vector<Vector> moves;
    for (std::size_t from = 1; from <= largest; ++from) {
      sweep(parent, [from](std::size_t size) { return size == from ? 1.0 : 0.0; });
      moves.push_back(take_reached(parent));
    }
    for (std::size_t siblings = 1; siblings <= largest; ++siblings) {
      Matrix rates(siblings, siblings);
      Vector exits(siblings);
      for (std::size_t from = 0; from < siblings; ++from) {
        std::copy_n(moves[from].begin(), siblings, &rates(from, 0));
        exits[from] = sum(std::span(moves[from]).subspan(siblings));
        (from > 0 ? rates(from, from - 1) : exits[from]) += load_->speeds[depth];
      }
      times_[depth].push_back(time_before_exit(std::move(rates), std::move(exits)));
    }
  }

  const SrptLoad* load_;
  std::size_t tracked_;  ///< K - 1
  SrptPileServer piles_;
  SrptTally tally_;
  /// By the parent's depth and the number of siblings less one: the time that flow which reaches
  /// one sibling spends in each, before it goes to the parent or a later state.
  std::vector<std::vector<Matrix>> times_;
  State root_;
  Sizes path_;
};

}  // namespace

SrptTally tally_srpt_chain(const SrptLoad& load) { return SrptChain(load).solve(); }

}  // namespace qscale
