#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace qscale {

using Vector = std::vector<double>;

/// A dense matrix, stored by rows. It keeps Eigen, which is slow to compile, out of the models.
class Matrix {
 public:
  Matrix() = default;
  /// Filled with zeros.
  Matrix(std::size_t rows, std::size_t columns)
      : rows_(rows), columns_(columns), entries_(rows * columns) {}

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  double* data() { return entries_.data(); }
  const double* data() const { return entries_.data(); }

  double& operator()(std::size_t row, std::size_t column) {
    return entries_[row * columns_ + column];
  }
  double operator()(std::size_t row, std::size_t column) const {
    return entries_[row * columns_ + column];
  }

  Vector row_sums() const;

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  Vector entries_;
};

Matrix operator+(const Matrix& left, const Matrix& right);
Matrix operator*(const Matrix& left, const Matrix& right);
Vector operator*(const Vector& row, const Matrix& matrix);

void scale(Vector& values, double factor);
double sum(std::span<const double> values);
double dot(std::span<const double> left, std::span<const double> right);

/// The sum of `start` * `ratio`^n over n >= 0. The powers of `ratio` must tend to zero.
Vector geometric_sum(const Vector& start, const Matrix& ratio);

// Markov chains are given by the rates between different states; diagonals are ignored. Both
// functions eliminate without subtracting (Grassmann, Taksar and Heyman), so even the tiniest
// entry of a result has full relative accuracy.

/// Entry (i, j) is the mean time in state j, from state i, before the chain leaves by `exit_rates`.
/// Throws InputError if some state can never leave.
Matrix time_before_exit(Matrix rates, Vector exit_rates);

/// Transient states get zero, as do those too unlikely for a double. Throws InputError if the
/// answer depends on the starting state.
Vector stationary_distribution(Matrix rates);

}  // namespace qscale
