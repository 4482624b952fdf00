#pragma once

#include <array>
#include <string>
#include <vector>

namespace semistar::detail {

/// The text with what HTML and SVG would take for markup replaced.
std::string escape_markup(std::string_view text);

/// A self-contained <svg> on white.
std::string svg_element(double width, double height, std::string_view title, std::string_view body);

/// Colours that also differ for readers with a colour-vision deficiency (after Okabe and Ito).
inline constexpr std::array palette{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                    "#56b4e9", "#d55e00", "#6a51a3", "#8c6d31"};

inline constexpr const char* other_colour = "#aab1bc";

/// A chart of lines, bands and bars.
struct Chart {
  struct Line {
    std::string name{};  ///< For the legend.
    std::vector<double> x{};
    std::vector<double> y{};
    std::vector<double> low{};  ///< With `high`, an optional band around the line. Without `y` it is solid.
    std::vector<double> high{};
    const char* colour = nullptr;  ///< By default the next of the palette.
    bool is_dashed = false;
  };

  struct Bar {
    double left;
    double right;
    double height;
    const char* colour;
    bool is_pale;
  };

  std::string x_title;
  std::string y_title;
  bool log_y = false;
  std::vector<Line> lines{};
  std::vector<std::string> x_names{};  ///< If given, x = k is labelled with the k-th.
  std::vector<Bar> bars{};

  /// A self-contained <svg> element.
  [[nodiscard]] std::string svg() const;
};

}  // namespace semistar::detail
