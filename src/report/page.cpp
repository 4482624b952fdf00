#include "report/page.hpp"

#include <fmt/core.h>

#include "report/chart.hpp"
#include "report/grid.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
)";

constexpr std::string_view page_style = R"(<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2330; background: #fff; max-width: 900px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; margin-bottom: .4em } h2 { font-size: 1.15em; margin: 2em 0 .3em }
p, li { margin: .4em 0 .8em; overflow-wrap: anywhere } .note { color: #566 }
.verdict { padding: .7em 1em; border-left: 5px solid #009e73; background: #eef8f4; font-size: 1.08em }
.verdict p { margin: .35em 0 } td[data-pad]::after { content: attr(data-pad); visibility: hidden; white-space: pre }
.verdict.failed { border-color: #d55e00; background: #fdf1ea }
.wide { overflow-x: auto } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; margin-bottom: 1em }
th, td { text-align: right; padding: .22em .6em; border-bottom: 1px solid #e3e6ea } td { white-space: nowrap }
th { border-bottom: 2px solid #99a; font-weight: 600; vertical-align: bottom } .name { text-align: left; white-space: normal }
.shares { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: .35em .8em; align-items: center; margin-bottom: 1em; overflow-wrap: anywhere }
.bar { display: flex; height: 1.6em; background: #aab1bc; color: #fff; font-size: .85em; line-height: 1.6em; text-align: center }
.bar span { overflow: hidden; white-space: nowrap; box-shadow: inset -1px 0 #fff }
.key { display: inline-block; margin-right: 1em; font-size: .88em } .key i { display: inline-block; width: .8em; height: .8em; margin-right: .35em }
svg { width: 100%; height: auto }
</style></head><body>
)";

}  // namespace

std::string_view report_opening() { return page_head; }

std::string section(std::string_view id, std::string_view title, std::string_view lead) {
  return fmt::format("<h2 id=\"{}\">{}</h2>\n<p>{}</p>\n", id, title, escape_markup(lead));
}

std::string colour_key(std::string_view colour, std::string_view name) {
  return fmt::format(R"(<span class="key"><i style="background:{}"></i>{}</span> )", colour,
                     escape_markup(shorten(name, 40)));
}

std::string report_page(const Findings& findings, const RunSummary& summary, std::string_view details,
                        std::string_view verdict, std::string_view convergence) {
  const std::map<std::string, std::string>& settings = findings.settings;
  const auto setting = [&](const std::string& key, fmt::format_string<std::string> form) {
    return settings.contains(key) ? fmt::format(form, escape_markup(shorten(settings.at(key), 200))) : "";
  };
  const bool is_solved = summary.status == Status::solved;
  std::string html = fmt::format(
      "{0}<title>Market equilibrium{2}</title>\n{1}<h1>Market equilibrium{2}</h1>\n<div "
      "class=\"verdict{3}\">\n",
      page_head, page_style, setting("name", ": {}"), is_solved ? "" : " failed");
  for (const std::string& sentence : is_solved ? summary.findings : std::vector{std::string(verdict)})
    html += fmt::format("<p>{}</p>\n", escape_markup(sentence));
  if (!is_solved && !details.empty())
    html += findings.actual.count == 0
                ? "<p><b>The figures below are the best point found. They are not an equilibrium.</b></p>\n"
                : "<p><b>The figures below cover only the periods that were solved.</b></p>\n";
  html += "</div>\n";
  const std::string units =
      setting("currency", "Money is in {}. ") + setting("unit", "Quantities are in {}.");
  if (!units.empty()) html += fmt::format("<p class=\"note\">{}</p>\n", units);
  if (!summary.warnings.empty()) {
    html += section("warnings", "Warnings",
                    "The tables were read as written, but these rows may not be meant so.");
    html += "<ul>\n";
    for (const std::string& warning : summary.warnings)
      html += fmt::format("<li>{}</li>\n", escape_markup(warning));
    html += "</ul>\n";
  }
  html += findings_html(findings).append(details);
  html += section("solver", "How it was solved",
                  fmt::format("{} The method {} took {} and {:.3g} s.", verdict, to_string(summary.method),
                              counted(summary.iterations, "iteration"), summary.solve_seconds));
  return fmt::format(
      "{}{}<p class=\"note\">Made by semistar {}. The result tables have every figure in "
      "full.</p>\n</body></html>\n",
      html, convergence, version());
}

}  // namespace semistar::detail
