// The entry point for libFuzzer: any bytes must give a problem or bad input, and nothing else.

#include <leeward/base/text.h>
#include <leeward/input/plain_text.h>
#include <leeward/input/prm_reader.h>
#include <leeward/problem/problem.h>

// NOLINTBEGIN(readability-identifier-naming): libFuzzer fixes this name.
extern "C" int
LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace leeward;
  const std::string bytes(reinterpret_cast<const char *>(data), size);
  try
    {
      // A made-up path must not lead the fuzzer to the machine's own files.
      std::string letters = normalized(plain_text(bytes, "fuzz"));
      letters.erase(std::remove_if(letters.begin(), letters.end(),
                                   [](const char c) { return c < 'a' || c > 'z'; }),
                    letters.end());
      if (letters.find("include") != std::string::npos)
        return 0;
      Log log;
      make_problem(parse_prm(bytes, "fuzz.prm", log), Machine{1, 1, 1e8}, log);
    }
  catch (const Error &error)
    {
      if (error.status != ExitStatus::bad_input)
        throw;
    }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
