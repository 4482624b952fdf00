#include "ampl/nl_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <fstream>
#include <utility>

#include "ampl/empty_segments.hpp"
#include "platform/files.hpp"
#include "platform/staged_files.hpp"
#include "platform/system/process.hpp"
#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

// Last, as it defines macros with everyday names. Most of them read a variable called `asl`.
#define NO_STDIO1
#include <getstub.h>
#include <nlp.h>
#undef exit
#undef filename
#undef strtod

namespace semistar::ampl {
namespace {

bool is_failure_to_write(int code) {
#ifdef EDQUOT
  if (code == EDQUOT) return true;
#endif
  return code == ENOSPC || code == EFBIG || code == EIO;
}

constexpr const char* logical_constraints = "it has logical constraints, which are not supported";

void require_nl_header(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  std::error_code ignored;
  if (!file || std::filesystem::is_directory(path, ignored))
    throw InputError(fmt::format("{}: there is no such file, or it cannot be read", path.string()));
  const int format = file.get();
  if (format != 'g' && format != 'b' && format != 'z' && format != 'h') {
    throw InputError(
        fmt::format("{}: this is not an .nl file, which begins with g (text) or b (binary)", path.string()));
  }
  file.seekg(-1, std::ios::end);
  if (const int last = file.get(); format == 'g' && last != '\n' && last != '\r') {
    throw InputError(fmt::format("{}: the file is truncated: its last line is not complete", path.string()));
  }
}

/// The rest of the file after its header, without what the library would stumble over. `body` backs the
/// stream.
FILE* readable_rest(FILE* file, const std::filesystem::path& path, bool is_binary, int variables,
                    std::string& body) {
  body = detail::read_file(path);
  body.erase(0, std::ftell(file));
  if (!(is_binary ? drop_empty_binary_segments(body, variables) : drop_empty_text_segments(body)))
    return file;
  std::fclose(file);
  FILE* rest = detail::open_bytes(body);
  if (rest == nullptr) throw InputError("it has nothing after its header");
  return rest;
}

/// The library's functions take `real*` but do not write there.
double* readable_by_asl(const Vector& x) { return const_cast<double*>(x.data()); }

}  // namespace

NlFile::NlFile(const std::filesystem::path& stub) : path_(stub) {
  std::error_code ignored;
  const std::filesystem::path with_suffix = detail::path_of(stub.string() + ".nl");
  if (stub.extension() != ".nl" && (exists(with_suffix, ignored) || !exists(stub, ignored)))
    path_ = with_suffix;
  require_nl_header(path_);
  if (path_.extension() != ".nl")
    throw InputError(fmt::format("{}: the file's name must end in .nl", path_.string()));
  try_in_child_process();
  read();
}

NlFile::~NlFile() { ASL_free(&asl_); }

// The library ends the process on some damaged files and crashes on others, so a child goes first.
void NlFile::try_in_child_process() {
  const std::optional<std::string> failure = detail::failure_in_child_process([this] {
    read();
    Vector values;
    const Vector x = Vector::Ones(std::ssize(variables_));
    if (bodies(x, values)) derivatives(x, values);
  });
  if (!failure) return;
  const std::string said = detail::shorten(detail::trim(*failure), 300);
  if (said == logical_constraints) throw InputError(fmt::format("{}: {}", path_.string(), said));
  if (said.find("not available") != std::string::npos)
    throw InputError(fmt::format("{}: it calls a function from a library that AMPLFUNC does not name: {}",
                                 path_.string(), said));
  throw InputError(fmt::format("{}: the file is truncated or damaged{}{}", path_.string(),
                               said.empty() ? "" : ": ", said));
}

void NlFile::read() {
  ASL* asl = asl_ = ASL_alloc(ASL_read_fg);
  const std::string stub = path_.string();
  FILE* file = jac0dim(stub.c_str(), static_cast<ftnlen>(stub.size()));
  // Each variable, row and entry takes a byte at least, which exposes a header that asks for terabytes.
  if (std::cmp_greater(std::max({n_var, n_con, nzc}), file_size(path_)))
    throw InputError("its header counts more than it holds");
  if (n_lcon > 0) {
    std::fclose(file);
    throw InputError(logical_constraints);
  }
  want_xpi0 = 5;  // Keep the start values, and which of them were given.
  std::string body;
  file = readable_rest(file, path_, binary_nl != 0, n_var, body);
  // Unless told not to, it moves the constant of a linear condition into bounds, which a condition does not
  // have.
  if (fg_read(file, ASL_return_read_err | ASL_no_linear_cc_rhs_adjust | ASL_keep_all_suffixes) != 0)
    throw InputError("its content ends early or is not understood");

  const int nonlinear = std::max(nlvc, nlvo);
  for (int j = 0; j < n_var; ++j) {
    const auto ends_group = [j](int end, int count) { return j < end && j >= end - count; };
    const bool is_integer = ends_group(n_var, nbv + niv) || ends_group(nlvb, nlvbi) ||
                            ends_group(nlvc, nlvci) || ends_group(nlvo, nlvoi);
    const bool has_start = X0 != nullptr && (havex0 == nullptr || havex0[j] != 0);
    variables_.push_back({LUv[Index{2} * j], LUv[Index{2} * j + 1],
                          has_start ? std::optional(X0[j]) : std::nullopt, j >= nonlinear, is_integer});
  }
  entries_.assign(nzc, {-1, 0, 0});
  for (int i = 0; i < n_con; ++i) {
    rows_.push_back(
        {LUrhs[Index{2} * i], LUrhs[Index{2} * i + 1], cvar != nullptr ? cvar[i] - 1 : -1, i >= nlc});
    if (rows_.back().partner >= n_var)
      throw InputError("a row is paired with a variable that does not exist");
    for (const cgrad* entry = Cgrad[i]; entry != nullptr; entry = entry->next) {
      if (entry->varno < 0 || entry->varno >= n_var)
        throw InputError("a row has a variable that does not exist");
      entries_.at(entry->goff) = {i, static_cast<int>(entry->varno), entry->coef};
    }
  }
  if (std::any_of(entries_.begin(), entries_.end(), [](const Entry& entry) { return entry.row < 0; })) {
    throw InputError("it has fewer Jacobian entries than its header counts");
  }
  int objective_entries = 0;
  for (int k = 0; k < n_obj; ++k) {
    for (const ograd* entry = Ograd[k]; entry != nullptr; entry = entry->next) ++objective_entries;
  }
  if (objective_entries != nzo)
    throw InputError("it has fewer entries of the objective than its header counts");
}

std::vector<std::string> NlFile::real_objectives() const {
  ASL* asl = asl_;
  std::vector<std::string> names;
  for (int k = 0; k < n_obj; ++k) {
    bool varies = false;
    for (const ograd* entry = Ograd[k]; entry != nullptr; entry = entry->next)
      varies = varies || k < nlo || entry->coef != 0;
    if (varies) names.emplace_back(obj_name(k));
  }
  return names;
}

// Pyomo and modellers mark them by the suffix sosno, and AMPL marks its own by sos.
std::vector<int> NlFile::variables_in_ordered_sets() const {
  std::vector<int> marked;
  for (const SufDesc* suffix = asl_->i.suffixes[ASL_Sufkind_var]; suffix != nullptr; suffix = suffix->next) {
    const std::string_view name = suffix->sufname;
    for (int j = 0; j < std::ssize(variables_) && (name == "sosno" || name == "sos"); ++j) {
      if (suffix->u.r != nullptr ? suffix->u.r[j] != 0 : suffix->u.i != nullptr && suffix->u.i[j] != 0)
        marked.push_back(j);
    }
  }
  return marked;
}

std::string NlFile::variable_name(int variable) const {
  return detail::shorten(var_name_ASL(asl_, variable), 100);
}

std::string NlFile::row_name(int row) const { return detail::shorten(con_name_ASL(asl_, row), 100); }

double NlFile::constant_of(int row) const {
  const auto* graph = reinterpret_cast<const ASL_fg*>(asl_);
  return reinterpret_cast<const expr_n*>(graph->I.con_de_[row].e)->v;
}

bool NlFile::bodies(const Vector& x, Vector& values) const {
  ASL* asl = asl_;
  fint error = 0;
  values.resize(n_con);
  if (n_con > 0) conval(readable_by_asl(x), values.data(), &error);
  if (error != 0) x0kind = ASL_first_x;  // Or it would take its half-done work at x for done.
  return error == 0;
}

bool NlFile::derivatives(const Vector& x, Vector& values) const {
  ASL* asl = asl_;
  fint error = 0;
  values.resize(nzc);
  if (n_con > 0) jacval(readable_by_asl(x), values.data(), &error);
  if (error != 0) x0kind = ASL_first_x;
  return error == 0;
}

std::vector<int> NlFile::undefined_rows(const Vector& x) const {
  ASL* asl = asl_;
  std::vector<int> undefined;
  Vector gradient(n_var);
  for (int i = 0; i < nlc && undefined.size() < 20; ++i) {
    fint error = 0;
    const double value = conival(i, readable_by_asl(x), &error);
    if (error == 0) congrd(i, readable_by_asl(x), gradient.data(), &error);
    if (error != 0) x0kind = ASL_first_x;
    if (error != 0 || !std::isfinite(value) || !gradient.allFinite()) undefined.push_back(i);
  }
  return undefined;
}

void NlFile::write_solution(const std::string& message, const Vector& x, int code) const {
  ASL* asl = asl_;
  solve_result_num = code;
  amplflag = 1;
  Option_Info settings{};
  const std::filesystem::path target = std::filesystem::path(path_).replace_extension(".sol");
  const std::filesystem::path staged = detail::path_of(target.string() + ".partial");
  std::error_code error;
  errno = 0;
  const bool is_opened = write_solf_ASL(asl, message.c_str(), readable_by_asl(x), nullptr, &settings,
                                        staged.string().c_str()) == 0;
  // The library does not look at what its writes return, so only errno tells of them.
  if (!is_opened || is_failure_to_write(errno)) error = {errno != 0 ? errno : EIO, std::generic_category()};
  if (!error) rename(staged, target, error);
  if (!error) return;
  const std::string cause = error.message();
  remove(staged, error);
  throw detail::OutputError(fmt::format("{}: cannot be written: {}", target.string(), cause));
}

}  // namespace semistar::ampl
