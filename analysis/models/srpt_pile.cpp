#include "analysis/models/srpt_pile.hpp"

#include <algorithm>

#include "analysis/numerics/roots.hpp"

namespace qscale {
namespace {

/// Terms fall off faster than geometrically. Those below this share of a pile change no digit of a
/// result, and would soon be subnormal, which is slow.
constexpr double negligible_share = 1e-80;

}  // namespace

void SrptPile::add(const SrptPile& other, double factor) {
  if (other.terms.empty() || factor == 0) return;
  first = other.first;
  terms.resize(std::max(terms.size(), other.terms.size()));
  for (std::size_t point = first; point < other.terms.size(); ++point)
    terms[point] += factor * other.terms[point];
}

SrptPileServer::SrptPileServer(const SrptLoad& load)
    : load_(&load), repeats_(load.speeds.size() - 1), quotients_(1) {
  for (std::size_t size = 1; size < load.largest(); ++size) {
    const double gap = gap_of_zero(size);
    gaps_.insert(gaps_.end(), repeats_, gap);
    Vector& quotient = quotients_.emplace_back(size + 1);
    double coefficient = 0;
    for (std::size_t power = size; power > 0; --power)
      quotient[power] = coefficient =
          load.arrival_rate * load.exactly[power] + (1 - gap) * coefficient;
  }
  gaps_.push_back(0);
}

double SrptPileServer::gap_of_zero(std::size_t size) const {
  // d_j(1 - gap), with 1 - z^k written as gap (1 + z + ...) so that nothing cancels.
  const double larger = load_->above[size];
  const auto d = [&](double gap) {
    double series = 0;
    for (std::size_t power = size; power-- > 0;)
      series = series * (1 - gap) + (load_->above[power] - larger);
    return (1 - gap) * load_->arrival_rate * (larger + gap * series) - load_->speeds.back() * gap;
  };
  return find_root(d, 0, std::min(1.0, 2 * load_->arrival_rate * larger / load_->spare_speed()));
}

void SrptPileServer::rebase(SrptPile& pile, std::size_t first) const {
  for (; pile.first < first && !pile.terms.empty(); ++pile.first) {
    const double per_gap = 1 / gaps_[pile.first];
    if (pile.terms.size() < gaps_.size()) pile.terms.push_back(0);
    double moved = pile.terms[pile.first];
    for (std::size_t point = pile.first + 1; point < pile.terms.size(); ++point) {
      const double moving = pile.terms[point] * gaps_[point] * per_gap;
      pile.terms[point] += moved - moving;
      moved = moving;
    }
  }
  pile.first = first;
  if (pile.terms.empty()) return;
  const double negligible = negligible_share * sum(std::span(pile.terms).subspan(first));
  while (pile.terms.back() < negligible && pile.terms.size() > first + 1) pile.terms.pop_back();
}

SrptPileServer::Outcome SrptPileServer::serve(std::size_t size, const SrptPile& inflow,
                                              double unpiled) const {
  const bool has_inflow = !inflow.terms.empty();
  Outcome outcome{.cleared = has_inflow ? inflow.terms[inflow.first] : 0};
  // No job is larger than the largest size, so its piles are all cleared.
  if (size == load_->largest() || (!has_inflow && unpiled == 0)) return outcome;

  // With f the inflow, g(z) (mu_K / z_j - B(z)) = z (f(z) - f(z_j)) / (z - z_j) + unpiled mu_K /
  // z_j. Multiplying by z moves the share `gap` of each term to the next point, so this is solved
  // point by point. Entry d of each list below belongs to z^d g(z).
  const Vector& quotient = quotients_[size];
  const double own_gap = gaps_[inflow.first];
  const double leading = load_->speeds.back() / (1 - own_gap);
  outcome.displaced = {inflow.first + 1, Vector(inflow.first + 1)};
  Vector powers(size + 1);
  Vector handed_on(size + 1);
  Vector z_powers(size + 1, 1);
  double source = unpiled * leading;
  double total = 0;
  for (std::size_t point = inflow.first + 1; point < gaps_.size(); ++point) {
    const double gap = gaps_[point];
    const double z = 1 - gap;
    const double divided = point < inflow.terms.size() ? inflow.terms[point] / own_gap : 0;
    double known = source + z * divided;
    double divisor = leading;
    // First as though g had no term here, which leaves an equation for that term.
    double partial = 0;
    double z_power = 1;
    for (std::size_t power = 1; power <= size; ++power) {
      powers[power] = partial = z * partial + handed_on[power - 1];
      z_powers[power] = z_power *= z;
      known += quotient[power] * partial;
      divisor -= quotient[power] * z_power;
    }
    const double term = known / divisor;
    for (std::size_t power = 0; power < size; ++power)
      handed_on[power] = gap * (powers[power] + term * z_powers[power]);
    outcome.displaced.terms.push_back(partial + term * z_power);
    total += term;
    source = gap * divided;
    if (point >= inflow.terms.size() && sum(handed_on) < negligible_share * total) break;
  }
  outcome.weight = total - unpiled;
  return outcome;
}

}  // namespace qscale
