#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "analysis/models/speed_cost.hpp"
#include "daemon/calculator/input_keys.hpp"

namespace qscale {

/// One input of one model.
struct InputUse {
  std::string key;
  /// The default, as a user would type it. Null if the input is required, and empty if it may be
  /// left out.
  const char* fallback = nullptr;
};

/// The values given for one model. Everything here throws InputError on a key that the model does
/// not take, and on a value of the wrong form. Ranges are for the solvers to check.
class ModelInputs {
 public:
  ModelInputs(std::string model, std::vector<InputUse> uses);

  /// Reads a JSON object of inputs.
  void read_file(const std::string& path);
  /// Takes a flag's text. A list is "1,2,3", JSON or @FILE; a matrix is "1,0;0,1" or JSON;
  /// points are "1:5,2:8" or JSON.
  void set_text(const std::string& key, std::string_view text);
  void set_json(const std::string& key, const nlohmann::json& value);
  /// Sets a number, or an entry of a list that is already there if `target` is like "speeds[0]".
  void set_number(const std::string& target, double value);

  /// Throws unless every required input is there, with a description of them all.
  void require_complete() const;

  bool has(const std::string& key) const { return values_.contains(key); }
  double number(const std::string& key) const { return list(key).front(); }
  int integer(const std::string& key) const { return static_cast<int>(number(key)); }
  const Vector& list(const std::string& key) const { return matrix(key).front(); }
  const std::vector<Vector>& matrix(const std::string& key) const { return value(key).rows; }
  /// Whether a word is `second` rather than `first`; it must be one of them.
  bool chooses(const std::string& key, const std::string& first, const std::string& second) const;
  CostWeights cost_weights() const { return {number("holding_cost"), number("energy_cost")}; }

 private:
  struct Value {
    std::vector<Vector> rows;  ///< One row for a list, of one entry for a number.
    std::string word;
  };

  InputKind kind_of(const std::string& key) const;
  const Value& value(const std::string& key) const;

  std::string model_;
  std::vector<InputUse> uses_;
  std::map<std::string, Value> values_;
};

/// "arrival_rate" for "arrival-rate", and the reverse.
std::string with_underscores(std::string name);
std::string with_dashes(std::string name);

}  // namespace qscale
