#pragma once

// The text files of MODFLOW 6 (its "Description of Input and Output", "Form of Input
// Instructions"). Any fault is bad input, with the name of its file and its line.

#include <leeward/base/errors.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace leeward
{
  /// The words of one line, which are read in turn. It keeps its file's text alive.
  class InputLine
  {
  public:
    struct File
    {
      std::string path;

      /// Of the simulation. All names of files count from there.
      std::filesystem::path directory;
      std::string           text;
    };

    InputLine(std::shared_ptr<const File> file, std::size_t number, std::string_view text);

    /// Whether only a comment is left, or nothing.
    bool
    is_spent() const
    {
      return rest.empty();
    }

    /// Each of these throws if the word is missing or is of another kind. `what` names it.
    std::string_view
    word(const std::string_view &what);

    /// In upper case.
    std::string
    keyword(const std::string_view &what = "a keyword");
    double
    number(const std::string_view &what);
    int
    integer(const std::string_view &what, int least, int most);

    /// As a path from the working directory.
    std::string
    file_name();

    /// Takes the next word if it is this keyword.
    bool
    skip(const std::string &wanted);
    void
    expect(const std::string &wanted);

    /// "gwt.mst:12".
    std::string
    origin() const;

    Error
    error(const std::string &cause) const
    {
      return bad_input(origin() + ": " + cause);
    }

    /// The lines of the text file whose name is the next word, without the blank ones and the
    /// comments.
    std::vector<InputLine>
    open_text();

  private:
    void
    skip_separators();

    std::shared_ptr<const File> file;
    std::size_t                 line_number;
    std::string_view            rest;
  };

  /// As Fortran spells it, as in 1.5d-3 or 1.5-3. It is NaN for any other word.
  double
  fortran_number(std::string_view word);

  std::string
  upper_case(std::string_view word);

  /// As InputLine::open_text(). A file that cannot be read is reported under `origin`.
  std::vector<InputLine>
  read_input_lines(const std::string           &path,
                   const std::filesystem::path &directory,
                   const std::string           &origin);

  struct InputBlock
  {
    std::string name;

    /// What follows the name.
    InputLine              header;
    std::vector<InputLine> own_lines;

    /// Its own, or those of the text file to which OPEN/CLOSE leads.
    std::vector<InputLine>
    lines() const;

    /// If OPEN/CLOSE leads to a binary file, the line at that file's name.
    std::optional<InputLine>
    binary_file() const;
  };

  class InputFile
  {
  public:
    /// A file that mfsim.nam is, or that the next word of a line names.
    InputFile(const std::string &path, const std::string &origin);
    explicit InputFile(InputLine &naming);

    std::string             path;
    std::vector<InputBlock> blocks;

    /// Refuses a block of any other name, and a second one of a name that is not numbered.
    void
    allow_blocks(const std::set<std::string> &names) const;

    /// Refuses any other option, except those that only print or export the input.
    void
    allow_options(const std::set<std::string> &names) const;

    /// None if there is no such block.
    std::vector<InputLine>
    lines_in(const std::string &block) const;

    /// What follows the keyword, in each line of a block that starts with it.
    std::vector<InputLine>
    all(const std::string &block, const std::string &keyword) const;
    std::optional<InputLine>
    option(const std::string &keyword) const;

    /// A count in the block DIMENSIONS.
    int
    dimension(const std::string &keyword) const;

    /// The PERIOD blocks, each with its period, which counts from 0. Those beyond `n_periods` are
    /// left out.
    std::vector<std::pair<int, const InputBlock *>>
    periods(std::size_t n_periods) const;

  private:
    void
    find_blocks(std::vector<InputLine> lines);
  };
} // namespace leeward
