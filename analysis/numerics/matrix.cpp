#include "analysis/numerics/matrix.hpp"

#include <numeric>
#include <utility>

#include <Eigen/Core>
#include <Eigen/LU>

#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Eigen::Index signed_size(std::size_t size) { return static_cast<Eigen::Index>(size); }

Eigen::Map<const RowMajor> view(const Matrix& matrix) {
  return {matrix.data(), signed_size(matrix.rows()), signed_size(matrix.columns())};
}

Eigen::Map<RowMajor> view(Matrix& matrix) {
  return {matrix.data(), signed_size(matrix.rows()), signed_size(matrix.columns())};
}

Eigen::Map<Eigen::VectorXd> row_view(Matrix& matrix, std::size_t row) {
  return {&matrix(row, 0), signed_size(matrix.columns())};
}

/// Redirects every transition into `state` to where that state's row leads.
void bypass(Matrix& rates, std::size_t state) {
  for (std::size_t row = 0; row < rates.rows(); ++row) {
    const double inflow = rates(row, state);
    if (row == state || inflow == 0) continue;
    rates(row, state) = 0;
    row_view(rates, row) += inflow * row_view(rates, state);
  }
}

/// A state of a closed class: the root of the last tree in a search against the transitions.
std::size_t recurrent_state(const Matrix& rates) {
  std::vector<bool> seen(rates.rows());
  std::size_t last_root = 0;
  for (std::size_t root = 0; root < seen.size(); ++root) {
    if (seen[root]) continue;
    last_root = root;
    seen[root] = true;
    for (std::vector<std::size_t> open{root}; !open.empty();) {
      const std::size_t target = open.back();
      open.pop_back();
      for (std::size_t source = 0; source < seen.size(); ++source) {
        if (seen[source] || rates(source, target) == 0) continue;
        seen[source] = true;
        open.push_back(source);
      }
    }
  }
  return last_root;
}

}  // namespace

Vector Matrix::row_sums() const {
  Vector sums(rows_);
  for (std::size_t row = 0; row < rows_; ++row)
    sums[row] = sum({data() + row * columns_, columns_});
  return sums;
}

Matrix operator+(const Matrix& left, const Matrix& right) {
  Matrix result = left;
  view(result) += view(right);
  return result;
}

Matrix operator*(const Matrix& left, const Matrix& right) {
  Matrix result(left.rows(), right.columns());
  view(result).noalias() = view(left) * view(right);
  return result;
}

Vector operator*(const Vector& row, const Matrix& matrix) {
  Vector result(matrix.columns());
  for (std::size_t from = 0; from < matrix.rows(); ++from) {
    for (std::size_t to = 0; to < result.size(); ++to) result[to] += row[from] * matrix(from, to);
  }
  return result;
}

double sum(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

double dot(std::span<const double> left, std::span<const double> right) {
  return std::inner_product(left.begin(), left.end(), right.begin(), 0.0);
}

Vector geometric_sum(const Vector& start, const Matrix& ratio) {
  const Eigen::Index size = signed_size(start.size());
  Eigen::MatrixXd system = -view(ratio).transpose();
  system.diagonal().array() += 1;
  const Eigen::VectorXd total =
      system.partialPivLu().solve(Eigen::Map<const Eigen::VectorXd>(start.data(), size));
  return {total.data(), total.data() + size};
}

Matrix time_before_exit(Matrix rates, Vector exit_rates) {
  // Gauss-Jordan in place: the columns up to `state` already hold the inverse.
  const std::size_t size = rates.rows();
  for (std::size_t state = 0; state < size; ++state) {
    const double outflow = exit_rates[state] + sum({&rates(state, state) + 1, size - state - 1});
    if (outflow == 0) {
      throw InputError(
          "the model has no single steady state: some of its states never lead to the others");
    }
    rates(state, state) = 1;
    row_view(rates, state) /= outflow;
    exit_rates[state] /= outflow;
    for (std::size_t row = state + 1; row < size; ++row)
      exit_rates[row] += rates(row, state) * exit_rates[state];
    bypass(rates, state);
  }
  return rates;
}

Vector stationary_distribution(Matrix rates) {
  // Cut the chain on each return to one state; the times of one such cycle are the distribution.
  const std::size_t home = recurrent_state(rates);
  Vector return_rates(rates.rows());
  for (std::size_t state = 0; state < rates.rows(); ++state)
    return_rates[state] = std::exchange(rates(state, home), 0);
  return_rates[home] = 1;  // Any rate will do: a jump to itself does not change the chain.
  Matrix times = time_before_exit(std::move(rates), std::move(return_rates));
  Vector distribution(&times(home, 0), &times(home, 0) + times.columns());
  const double cycle = sum(distribution);
  for (double& time : distribution) time /= cycle;
  return distribution;
}

}  // namespace qscale
