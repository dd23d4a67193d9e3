#include "base/text.h"
#include "case/entries/json_reader.h"

#include <leeward/base/errors.h>

#include <nlohmann/json.hpp>

namespace leeward
{
  namespace
  {
    /// ParameterHandler writes all but letters and digits in hexadecimal: "End_20time".
    std::string
    demangled(const std::string &key)
    {
      if (key.find(' ') != std::string::npos)
        return key;
      std::string name;
      for (std::size_t i = 0; i < key.size(); ++i)
        if (const std::string digits = key.substr(i + 1, 2);
            key[i] == '_' && digits.size() == 2 &&
            digits.find_first_not_of("0123456789abcdef") == std::string::npos)
          {
            name += static_cast<char>(std::stoi(digits, nullptr, 16));
            i += 2;
          }
        else
          name += key[i];
      return name;
    }

    /// Takes the parser's events in the order of the file, so that it sees repeated keys too.
    class Collector : public nlohmann::json_sax<nlohmann::json>
    {
    public:
      Collector(const std::string &text, const std::string &name)
        : text(text)
        , name(name)
      {
      }

      std::vector<JsonEntry> entries;

      bool
      start_object(std::size_t) override
      {
        if (keys.size() == deepest)
          throw error("objects are nested deeper than subsection, entry and value");
        keys.emplace_back();
        return true;
      }

      bool
      end_object() override
      {
        keys.pop_back();
        return true;
      }

      bool
      key(std::string &word) override
      {
        const std::size_t found = text.find('"' + word + '"', position);
        if (found != std::string::npos)
          {
            line += static_cast<int>(std::count(&text[position], &text[found], '\n'));
            position = found + word.size() + 2;
          }
        keys.back() = word;
        return true;
      }

      bool
      string(std::string &value) override
      {
        // The long style has an object for each entry.
        std::vector<std::string> path = keys;
        const bool is_in_entry = path.size() > (normalized(path[0]) == "dimension" ? 1U : 2U);
        if (is_in_entry && is_remark(path.back()))
          return true;
        if (is_in_entry && path.back() != "value")
          throw error("expected 'value', not " + in_quotes(path.back()));
        path.resize(path.size() - (is_in_entry ? 1 : 0));
        std::transform(path.begin(), path.end(), path.begin(), demangled);
        entries.push_back({join(path, "/"), value, line});
        return true;
      }

      bool
      null() override
      {
        return add("");
      }

      bool
      boolean(const bool value) override
      {
        return add(value ? "true" : "false");
      }

      bool
      number_integer(const std::int64_t value) override
      {
        return add(std::to_string(value));
      }

      bool
      number_unsigned(const std::uint64_t value) override
      {
        return add(std::to_string(value));
      }

      bool
      number_float(double, const std::string &as_written) override
      {
        return add(as_written);
      }

      bool
      start_array(std::size_t) override
      {
        throw error(in_quotes(demangled(keys.back())) +
                    " is an array; write it as one string, as in \"1; 0\" or \"32, 16\"");
      }

      bool
      end_array() override
      {
        return false;
      }

      bool
      binary(binary_t &) override
      {
        return false;
      }

      bool
      parse_error(std::size_t, const std::string &, const nlohmann::json::exception &cause) override
      {
        const std::string message = cause.what();
        throw bad_input(name +
                        ": is not valid JSON: " + message.substr(message.find(']') + 2, 200));
      }

    private:
      static constexpr std::size_t deepest = 3;

      static bool
      is_remark(const std::string &word)
      {
        return word == "default_value" || word == "documentation" || word == "pattern" ||
               word == "pattern_description" || word == "actions" || word == "deprecation_status";
      }

      bool
      add(std::string value)
      {
        return string(value);
      }

      Error
      error(const std::string &cause) const
      {
        return bad_input(name + ":" + std::to_string(line) + ": " + cause);
      }

      const std::string       &text;
      const std::string       &name;
      std::vector<std::string> keys;
      std::size_t              position = 0;
      int                      line     = 1;
    };
  } // namespace

  std::vector<JsonEntry>
  json_entries(const std::string &text, const std::string &name)
  {
    Collector collector(text, name);
    nlohmann::json::sax_parse(text, &collector);
    return collector.entries;
  }
} // namespace leeward
