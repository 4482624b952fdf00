#include "ampl/driver_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "core/require.hpp"
#include "platform/files.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::ampl {
namespace {

using detail::require;

/// Whom the options were written for. PATH has many that we do not know, and passes over unknown ones itself.
enum class Addressee { semistar, path };

/// The words of "key=value key value key="some text"", without the quotes and equals signs.
std::vector<std::string> split_settings(std::string_view text) {
  std::vector<std::string> words;
  constexpr std::string_view gaps = " \t\r\n=";
  while (text.find_first_not_of(gaps) != std::string_view::npos) {
    text.remove_prefix(text.find_first_not_of(gaps));
    const bool is_quoted = text[0] == '"' || text[0] == '\'';
    const std::size_t end =
        std::min(is_quoted ? text.find(text[0], 1) : text.find_first_of(gaps), text.size());
    words.emplace_back(text.substr(is_quoted ? 1 : 0, is_quoted ? end - 1 : end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return words;
}

/// PATH reads three letters of each word, so that con_tol is convergence_tolerance.
std::string abbreviated(std::string_view key) {
  std::string letters;
  std::size_t in_word = 0;
  for (const char letter : key) {
    in_word = letter == '_' ? 0 : in_word + 1;
    if (in_word <= 3) letters += letter;
  }
  return letters;
}

/// PATH's options that tune its own algorithm or its driver's. A script that sets them still runs.
bool is_path_tuning(std::string_view key) {
  constexpr std::array prefixes{"cra_", "nms",  "lem_", "out_", "pro_", "res_", "min_", "cum_",
                                "gra_", "mer_", "fac_", "ret_", "int_", "hom_", "sym_", "che_"};
  constexpr std::array keys{"preprocess", "logfile", "statusfile", "debug", "maxfwd", "infinity"};
  const std::string letters = abbreviated(key);
  return std::any_of(prefixes.begin(), prefixes.end(),
                     [&](const char* prefix) { return letters.starts_with(prefix); }) ||
         std::find(keys.begin(), keys.end(), key) != keys.end();
}

class Reader {
 public:
  void read(std::string_view text, Addressee addressee) {
    const std::vector<std::string> words = split_settings(text);
    for (std::size_t k = 0; k < words.size(); ++k) {
      key_ = detail::normalize(words[k]);
      if (key_ == "version") {
        options_.notes.push_back(fmt::format("semistar {}", version()));
        double ignored = 0;  // Pyomo cannot pass a key without a value.
        if (k + 1 < words.size() &&
            (words[k + 1].empty() || words[k + 1] == "True" || words[k + 1] == "None" ||
             detail::parse_plain_number(words[k + 1], ignored)))
          ++k;
        continue;
      }
      require(k + 1 < words.size(), "options must be pairs of key=value, but are {}", detail::trim(text));
      value_ = words[++k];
      if (key_ == "optfile") {
        files_.push_back(value_);
      } else if (!apply()) {
        pass_over(words[k - 1], addressee);
      }
    }
  }

  /// Each has a key and a value in a line, perhaps with a semicolon. Lines that begin with * are comments.
  void read_named_files() {
    for (const std::string& path : std::vector(std::move(files_))) {
      std::error_code ignored;
      require(std::filesystem::is_regular_file(detail::path_of(path), ignored),
              "option optfile is {}, but there is no such file", detail::in_quotes(path));
      std::istringstream lines(detail::read_file(detail::path_of(path)));
      for (std::string line; std::getline(lines, line);) {
        std::replace(line.begin(), line.end(), ';', ' ');
        read(line.substr(0, line.find_first_of("*#")), Addressee::path);
      }
    }
    files_.clear();
  }

  DriverOptions finish() && { return std::move(options_); }

 private:
  bool apply() {
    const std::string letters = abbreviated(key_);
    Options& solver = options_.solver;
    if (key_ == "tol" || letters == "con_tol") {
      solver.tolerance = number();
    } else if (key_ == "max_iterations" || letters == "maj_ite_lim") {
      solver.max_iterations = count();
    } else if (letters == "tim_lim") {
      solver.time_limit = number();
    } else if (key_ == "threads") {
      solver.threads = count();
    } else if (key_ == "method" || key_ == "fallback") {
      (key_ == "method" ? solver.method : solver.fallback) = method_from_string(value_);
    } else if (key_ == "verbose" || key_ == "output") {
      options_.verbose = yes();
    } else if (key_ ==
               "sideineq") {  // As in PATH, its two low bits tell: be silent, warn, refuse, end the script.
      options_.warns_of_side_inequalities = count() % 4 == 1;
      options_.leniency.takes_side_inequalities = count() % 4 < 2;
      options_.ends_script_at_side_inequalities = count() % 4 == 3;
    } else if (key_ == "sqwarn") {
      options_.leniency.takes_nonsquare = count() % 4 < 2;
      options_.ends_script_if_not_square = count() % 4 == 3;
    } else {
      return key_ == "wantsol";
    }
    return true;
  }

  void pass_over(const std::string& given_key, Addressee addressee) {
    if (addressee == Addressee::path || is_path_tuning(key_))
      return options_.notes.push_back(fmt::format("Option {} is for PATH, and has no effect here.", key_));
    const std::vector<std::string> known{"tol",      "max_iterations", "time_limit", "threads", "method",
                                         "fallback", "verbose",        "sideineq",   "sqwarn"};
    throw std::invalid_argument(
        fmt::format("unknown option {}{}", detail::in_quotes(given_key), detail::suggestion(key_, known)));
  }

  [[nodiscard]] double number() const {
    double result = 0;
    require(detail::parse_plain_number(value_, result) && result >= 0,
            "option {} is \"{}\", but must be a number of at least 0", key_, value_);
    return result;
  }

  [[nodiscard]] int count() const { return static_cast<int>(std::min(number(), 2e9)); }

  [[nodiscard]] bool yes() const {
    const std::string word = detail::normalize(value_);
    return word == "yes" || word == "true" || (word != "no" && word != "false" && number() != 0);
  }

  DriverOptions options_;
  std::vector<std::string> files_;
  std::string key_;
  std::string value_;
};

std::string environment(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
  return text != nullptr ? text : "";
}

}  // namespace

DriverOptions read_driver_options(const std::vector<std::string>& arguments) {
  Reader reader;
  reader.read(environment("path_options"), Addressee::path);
  reader.read_named_files();
  std::string text = environment("semistar_options");
  for (const std::string& argument : arguments) text += ' ' + argument;
  reader.read(text, Addressee::semistar);
  reader.read_named_files();
  return std::move(reader).finish();
}

}  // namespace semistar::ampl
