#include "base/file_contents.h"
#include "base/plain_text.h"
#include "base/text.h"
#include "case/entries/entries.h"
#include "case/entries/json_reader.h"

#include <leeward/input/prm_reader.h>

#include <filesystem>
#include <sstream>
#include <utility>

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    constexpr std::size_t largest_file_in_mebibytes = 16;
    constexpr int         most_includes             = 1000;

    std::string
    read_bytes(const fs::path &file, const std::string &origin)
    {
      return file_contents(file, origin, "a .prm file", largest_file_in_mebibytes);
    }

    /// What the names of files in a .prm file are relative to. A pipe has no place of its own.
    fs::path
    directory_of(const fs::path &file)
    {
      return file.parent_path() == "/dev" || file.parent_path() == "/dev/fd" ? "" :
                                                                               file.parent_path();
    }

    struct Statement
    {
      int         line;
      std::string text;
    };

    std::string
    without_comment(const std::string &line)
    {
      std::string text;
      for (const char letter : line)
        if (letter != '#')
          text += letter;
        else if (!text.empty() && text.back() == '\\')
          text.back() = letter;
        else
          break;
      return trim(text);
    }

    std::vector<Statement>
    statements_of(const std::string &text)
    {
      std::vector<Statement> statements;
      std::istringstream     stream(text);
      bool                   continues = false;
      int                    number    = 0;
      for (std::string line; std::getline(stream, line);)
        {
          ++number;
          std::string content = without_comment(line);
          if (content.empty())
            {
              continues = continues && !trim(line).empty(); // a comment may interrupt a long value
              continue;
            }
          if (!continues)
            statements.push_back({number, ""});
          continues = content.back() == '\\';
          if (continues)
            content.pop_back();
          statements.back().text += content;
        }
      return statements;
    }

    std::string
    find_section(const std::string &name, const std::string &origin)
    {
      std::vector<std::string> sections;
      for (const Entry &entry : all_entries())
        if (const std::vector<std::string> path = split(entry.path, '/'); path.size() > 1)
          sections.push_back(path[0]);
      std::string section = nearest(name, sections);
      if (normalized(section) != normalized(name))
        throw bad_input(origin + ": unknown subsection " + in_quotes(name) + "; did you mean " +
                        in_quotes(section) + "?");
      return section;
    }

    class Reader
    {
    public:
      Reader(const std::string &name, Log &log)
        : parameters(name)
        , log(log)
      {
      }

      /// `outer_section` is the subsection in which this file is included.
      void
      read(const std::string &bytes, const fs::path &file, const std::string &outer_section)
      {
        const std::string text = plain_text(bytes, file.string());
        open_files.push_back({file, {}});
        if (trim(text)[0] == '{')
          for (const auto &[path, value, line] : json_entries(text, file.string()))
            set(outer_section, path, value, line);
        else
          read_statements(text, outer_section);
        open_files.pop_back();
      }

      Parameters parameters;
      bool       has_set_anything = false;

    private:
      struct OpenFile
      {
        fs::path                   path;
        std::map<std::string, int> line_of_entry;
      };

      std::string
      origin_of(const int line) const
      {
        return open_files.back().path.string() + ":" + std::to_string(line);
      }

      void
      read_statements(const std::string &contents, const std::string &outer_section)
      {
        std::string section      = outer_section;
        int         section_line = 0;
        for (const auto &[line, text] : statements_of(contents))
          {
            const std::string origin  = origin_of(line);
            const std::string word    = text.substr(0, text.find(' '));
            const std::string keyword = normalized(word);
            const std::string rest    = trim(text.substr(word.size()));

            if (keyword == "set")
              {
                const auto parts = split_assignment(rest);
                if (!parts)
                  throw bad_input(origin + ": expected 'set Key = value', but there is no '=' in " +
                                  in_quotes(rest));
                set(section, parts->first, parts->second, line);
              }
            else if (keyword == "subsection")
              {
                if (!section.empty())
                  throw bad_input(origin + ": subsection " + in_quotes(section) +
                                  " needs its 'end' before another begins");
                section      = find_section(rest, origin);
                section_line = line;
              }
            else if (keyword == "end" && rest.empty())
              {
                if (section == outer_section)
                  throw bad_input(origin + ": this 'end' closes no subsection");
                section.clear();
              }
            else if (keyword == "include" && !rest.empty())
              include(rest, section, origin);
            else
              throw bad_input(
                origin +
                ": expected 'set Key = value', 'subsection Name', 'end' or 'include FILE', not " +
                in_quotes(text));
          }

        if (section != outer_section)
          throw bad_input(origin_of(section_line) + ": subsection " + in_quotes(section) +
                          " has no 'end'");
      }

      void
      set(const std::string &section,
          const std::string &key,
          const std::string &value,
          const int          line)
      {
        OpenFile         &file    = open_files.back();
        const std::string spelled = section.empty() ? key : section + "/" + key;
        const std::string path    = Parameters::find_entry(spelled, origin_of(line));
        parameters.set(spelled, value, origin_of(line), directory_of(file.path));
        has_set_anything = true;
        if (const auto [earlier, is_new] = file.line_of_entry.emplace(path, line); !is_new)
          log.warn(parameters.origin(path) + " is set twice; this value replaces that of line " +
                   std::to_string(std::exchange(earlier->second, line)));
      }

      void
      include(const std::string &name, const std::string &section, const std::string &origin)
      {
        const fs::path    file  = path_on_disk(name, directory_of(open_files.back().path));
        const std::string place = origin + ": include " + in_quotes(name);

        std::error_code ignored;
        for (const OpenFile &open : open_files)
          if (fs::equivalent(open.path, file, ignored))
            throw bad_input(place + ": the includes form a cycle");
        if (++n_includes > most_includes)
          throw bad_input(place + ": more than " + counted(most_includes, "include"));
        read(read_bytes(file, place), file, section);
      }

      Log                  &log;
      std::vector<OpenFile> open_files;
      int                   n_includes = 0;
    };
  } // namespace

  Parameters
  parse_prm(const std::string &bytes, const std::string &name, Log &log)
  {
    if (normalized(std::filesystem::path(name).extension()) == ".nam")
      {
        Parameters of_model(name);
        of_model.set("Mesh/File", name);
        return of_model;
      }
    Reader reader(name, log);
    reader.read(bytes, name, "");
    if (!reader.has_set_anything)
      throw bad_input(
        name +
        ": the file is empty or sets no entry; 'leeward --print-parameters' prints a template");
    return reader.parameters;
  }

  std::string
  read_prm_bytes(const std::string &file)
  {
    return read_bytes(file, file);
  }

  Parameters
  read_prm(const std::string &file, Log &log)
  {
    return parse_prm(read_prm_bytes(file), file, log);
  }
} // namespace leeward
