#include "base/file_contents.h"
#include "base/plain_text.h"
#include "base/text.h"
#include "import/modflow/input_file.h"

#include <algorithm>
#include <charconv>
#include <climits>
#include <cmath>
#include <utility>

namespace leeward
{
  namespace
  {
    /// A text array of a hundred million cells fits.
    constexpr std::size_t most_input_mebibytes = 4096;

    constexpr std::string_view separators = " ,";

    bool
    is_numbered_block(const std::string &name)
    {
      return name == "PERIOD" || name == "TIME" || name == "CONTINUOUS" || name == "SOLUTIONGROUP";
    }
  } // namespace

  InputLine::InputLine(std::shared_ptr<const File> file,
                       const std::size_t           number,
                       const std::string_view      text)
    : file(std::move(file))
    , line_number(number)
    , rest(text)
  {
    skip_separators();
  }

  void
  InputLine::skip_separators()
  {
    rest.remove_prefix(std::min(rest.find_first_not_of(separators), rest.size()));
    if (!rest.empty() && (rest[0] == '#' || rest[0] == '!' || rest.substr(0, 2) == "//"))
      rest = {};
  }

  std::string_view
  InputLine::word(const std::string_view &what)
  {
    if (rest.empty())
      throw error("the line ends before " + std::string(what));
    const bool        is_quoted = rest[0] == '\'' || rest[0] == '"';
    const std::size_t end =
      is_quoted ? rest.find(rest[0], 1) : std::min(rest.find_first_of(separators), rest.size());
    if (end == std::string_view::npos)
      throw error("a quote is never closed");
    const std::string_view found = is_quoted ? rest.substr(1, end - 1) : rest.substr(0, end);
    rest.remove_prefix(end + (is_quoted ? 1 : 0));
    skip_separators();
    return found;
  }

  std::string
  InputLine::keyword(const std::string_view &what)
  {
    return upper_case(word(what));
  }

  double
  InputLine::number(const std::string_view &what)
  {
    const std::string_view text  = word(what);
    const double           value = fortran_number(text);
    if (std::isnan(value))
      throw error("expected " + std::string(what) + ", which is a number, not " +
                  in_quotes(std::string(text)));
    return value;
  }

  int
  InputLine::integer(const std::string_view &what, const int least, const int most)
  {
    const double value = number(what);
    if (value != std::round(value) || value < least || value > most)
      throw error(std::string(what) + " is " + rounded(value, 12) +
                  ", but must be a whole number from " + std::to_string(least) + " to " +
                  std::to_string(most));
    return static_cast<int>(value);
  }

  std::string
  InputLine::file_name()
  {
    std::string name(word("the name of a file"));
    std::replace(name.begin(), name.end(), '\\', '/');
    return path_on_disk(name, file->directory);
  }

  bool
  InputLine::skip(const std::string &wanted)
  {
    InputLine after = *this;
    if (is_spent() || upper_case(rest.substr(0, wanted.size())) != wanted ||
        after.keyword() != wanted)
      return false;
    *this = after;
    return true;
  }

  void
  InputLine::expect(const std::string &wanted)
  {
    if (const std::string found = keyword(wanted); found != wanted)
      throw error("expected " + wanted + ", not " + in_quotes(found));
  }

  std::string
  InputLine::origin() const
  {
    return file->path + ':' + std::to_string(line_number);
  }

  std::vector<InputLine>
  InputLine::open_text()
  {
    const std::string path = file_name();
    return read_input_lines(path, file->directory, origin() + ": " + path);
  }

  double
  fortran_number(std::string_view word)
  {
    if (!word.empty() && word[0] == '+')
      word.remove_prefix(1);
    double value            = NAN;
    const auto [end, fault] = std::from_chars(word.begin(), word.end(), value);
    if (fault == std::errc::invalid_argument)
      return NAN;
    if (end == word.end())
      return fault != std::errc() ? to_number(std::string(word)) :
             std::isfinite(value) ? value :
                                    NAN;

    // The exponent starts with a D, or with its sign alone.
    const bool has_letter = *end == 'd' || *end == 'D';
    return has_letter || *end == '-' || *end == '+' ?
             to_number(std::string(word.begin(), end) + 'e' +
                       std::string(end + (has_letter ? 1 : 0), word.end())) :
             NAN;
  }

  std::string
  upper_case(const std::string_view word)
  {
    std::string upper(word);
    for (char &letter : upper)
      letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    return upper;
  }

  std::vector<InputLine>
  read_input_lines(const std::string           &path,
                   const std::filesystem::path &directory,
                   const std::string           &origin)
  {
    const auto             file = std::make_shared<const InputLine::File>(InputLine::File{
      path, directory,
      plain_text(file_contents(path, origin, "an input file of MODFLOW", most_input_mebibytes),
                             origin)});
    const std::string_view text = file->text;
    std::vector<InputLine> lines;
    for (std::size_t start = 0, number = 1; start < text.size(); ++number)
      {
        const std::size_t end = std::min(text.find('\n', start), text.size());
        if (InputLine line(file, number, text.substr(start, end - start)); !line.is_spent())
          lines.push_back(std::move(line));
        start = end + 1;
      }
    return lines;
  }

  std::vector<InputLine>
  InputBlock::lines() const
  {
    if (const std::optional<InputLine> binary = binary_file())
      throw binary->error("Leeward cannot read the block " + name + " from a binary file");
    if (own_lines.size() == 1)
      if (InputLine first = own_lines[0]; first.skip("OPEN/CLOSE"))
        return first.open_text();
    return own_lines;
  }

  std::optional<InputLine>
  InputBlock::binary_file() const
  {
    if (own_lines.size() == 1)
      if (InputLine at_name = own_lines[0]; at_name.skip("OPEN/CLOSE"))
        if (InputLine after = at_name;
            !after.word("the name of a file").empty() && after.skip("(BINARY)"))
          return at_name;
    return std::nullopt;
  }

  InputFile::InputFile(const std::string &path, const std::string &origin)
    : path(path)
  {
    find_blocks(read_input_lines(path, std::filesystem::path(path).parent_path(), origin));
  }

  InputFile::InputFile(InputLine &naming)
    : path(InputLine(naming).file_name())
  {
    find_blocks(naming.open_text());
  }

  void
  InputFile::find_blocks(std::vector<InputLine> lines)
  {
    bool is_open = false;
    for (InputLine &line : lines)
      if (line.skip("BEGIN"))
        {
          if (std::exchange(is_open, true))
            throw line.error("the block " + blocks.back().name + " has not ended yet");
          const std::string name = line.keyword("the name of a block");
          blocks.push_back({name, line, {}});
        }
      else if (!is_open)
        throw line.error("expected BEGIN, not " +
                         in_quotes(std::string(InputLine(line).word("a word"))));
      else if (line.skip("END"))
        {
          line.expect(blocks.back().name);
          is_open = false;
        }
      else
        blocks.back().own_lines.push_back(std::move(line));
    if (is_open)
      throw blocks.back().header.error("the block " + blocks.back().name +
                                       " never ends, so the file is damaged or truncated");
  }

  void
  InputFile::allow_blocks(const std::set<std::string> &names) const
  {
    std::set<std::string> seen;
    for (const InputBlock &block : blocks)
      if (names.count(block.name) == 0)
        throw block.header.error("Leeward does not know the block " + in_quotes(block.name) +
                                 " in this file");
      else if (!seen.insert(block.name).second && !is_numbered_block(block.name))
        throw block.header.error("the block " + block.name + " stands twice");
  }

  void
  InputFile::allow_options(const std::set<std::string> &names) const
  {
    static const std::set<std::string> of_listing = {"PRINT_INPUT", "PRINT_FLOWS", "SAVE_FLOWS",
                                                     "EXPORT_ARRAY_ASCII", "EXPORT_ARRAY_NETCDF"};
    for (InputLine line : lines_in("OPTIONS"))
      if (const std::string name = line.keyword(); names.count(name) + of_listing.count(name) == 0)
        throw line.error("Leeward cannot honour the option " + in_quotes(name));
  }

  std::vector<InputLine>
  InputFile::lines_in(const std::string &block) const
  {
    const auto found = std::find_if(blocks.begin(), blocks.end(),
                                    [&](const InputBlock &one) { return one.name == block; });
    return found != blocks.end() ? found->lines() : std::vector<InputLine>();
  }

  std::vector<InputLine>
  InputFile::all(const std::string &block, const std::string &keyword) const
  {
    std::vector<InputLine> found;
    for (InputLine line : lines_in(block))
      if (line.skip(keyword))
        found.push_back(std::move(line));
    return found;
  }

  std::optional<InputLine>
  InputFile::option(const std::string &keyword) const
  {
    const std::vector<InputLine> found = all("OPTIONS", keyword);
    return found.empty() ? std::nullopt : std::optional(found.back());
  }

  int
  InputFile::dimension(const std::string &keyword) const
  {
    std::vector<InputLine> found = all("DIMENSIONS", keyword);
    if (found.empty())
      throw bad_input(path + ": the block DIMENSIONS lacks " + keyword);
    return found.back().integer(keyword, 1, INT_MAX);
  }

  std::vector<std::pair<int, const InputBlock *>>
  InputFile::periods(const std::size_t n_periods) const
  {
    std::vector<std::pair<int, const InputBlock *>> found;
    int                                             last = 0;
    for (const InputBlock &block : blocks)
      if (block.name == "PERIOD")
        {
          const int period = InputLine(block.header).integer("the period", 1, INT_MAX);
          if (period <= std::exchange(last, period))
            throw block.header.error("the periods do not increase");
          if (static_cast<std::size_t>(period) <= n_periods)
            found.emplace_back(period - 1, &block);
        }
    return found;
  }
} // namespace leeward
