#pragma once

namespace qscale {

/// A factor on the size that rests on the measured lateness alone. It rises for as long as jobs are
/// later than the goal allows and than the model explains, and falls back to 1 when they are not.
class Feedback {
 public:
  /// `measured` and `explained` are what these `jobs` spent, in so many lead times.
  void observe(double jobs, double measured, double explained, double leads);
  double factor() const;

  /// What is worth keeping across a restart.
  void fields(auto& archive) { archive(doublings_); }

 private:
  // Fading sums.
  double jobs_ = 0;
  double measured_ = 0;
  double explained_ = 0;

  double doublings_ = 0;
};

}  // namespace qscale
