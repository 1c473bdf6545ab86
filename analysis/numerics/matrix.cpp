#include "analysis/numerics/matrix.hpp"

#include <algorithm>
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

[[noreturn]] void refuse_disconnected_chain() {
  throw InputError(
      "the model has no single steady state: some of its states never lead to the others");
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

void scale(Vector& values, double factor) {
  for (double& value : values) value *= factor;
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
    if (outflow == 0) refuse_disconnected_chain();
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
  // The state that is left fastest goes first. It is then never likelier than the remaining ones
  // together, so no weight overflows, and the one that stays to the end is recurrent.
  const std::size_t size = rates.rows();
  std::vector<std::size_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  Vector outflow(size);
  for (std::size_t state = 0; state < size; ++state) {
    rates(state, state) = 0;
    outflow[state] = row_view(rates, state).sum();
  }
  Matrix inflow_shares(size, size);
  for (std::size_t left = size - 1; left > 0; --left) {
    const std::span remaining = std::span(order).first(left + 1);
    const auto by_outflow = [&](std::size_t state) { return outflow[state]; };
    std::swap(*std::ranges::max_element(remaining, {}, by_outflow), remaining.back());
    const std::size_t state = remaining.back();
    if (outflow[state] == 0) refuse_disconnected_chain();
    for (const std::size_t row : remaining.first(left)) {
      const double share = std::exchange(rates(row, state), 0) / outflow[state];
      if (share == 0) continue;
      inflow_shares(state, row) = share;
      row_view(rates, row) += share * row_view(rates, state);
      rates(row, row) = 0;
      outflow[row] = row_view(rates, row).sum();
    }
  }

  Vector distribution(size);
  distribution[order.front()] = 1;
  for (const std::size_t state : std::span(order).subspan(1)) {
    const double weight = distribution[state] = dot(distribution, {&inflow_shares(state, 0), size});
    for (double& probability : distribution) probability /= 1 + weight;
  }
  return distribution;
}

}  // namespace qscale
