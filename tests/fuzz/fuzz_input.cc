// The entry point for libFuzzer: any bytes must give a problem, a mesh or bad input, and nothing
// else.

#include "base/plain_text.h"
#include "base/text.h"
#include "case/problem_data.h"
#include "import/gmsh/gmsh_reader.h"
#include "mesh/domain/coarse_mesh.h"

#include <leeward/input/prm_reader.h>

namespace
{
  /// All that happens to a file before deal.II sees it.
  void
  read_mesh(const std::string &bytes)
  {
    using namespace leeward;
    ElementMesh    file     = parse_gmsh(bytes, "fuzz.msh");
    DomainSettings settings = {1, 0, {bytes.size() % 2 == 0, false, false}, "fuzz.msh", "periodic"};
    for (const ElementMesh::Element &element : file.elements)
      settings.dim = std::max(settings.dim, element.dim());
    Log log;
    fit_to_settings(file, settings, log);
    CoarseMesh cells = split_into_cells(file, settings);
    find_boundary(cells, file.group_names, settings);
    warn_of_cracks(cells, settings.origin, log);
  }
} // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer fixes this name.
extern "C" int
LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace leeward;
  const std::string bytes(reinterpret_cast<const char *>(data), size);
  try
    {
      if (bytes.rfind('$', 0) == 0)
        {
          read_mesh(bytes);
          return 0;
        }

      // A made-up path must not lead the fuzzer to the machine's own files, and deal.II's
      // generators are not ours to fuzz.
      std::string letters = normalized(plain_text(bytes, "fuzz"));
      letters.erase(std::remove_if(letters.begin(), letters.end(),
                                   [](const char c) { return c < 'a' || c > 'z'; }),
                    letters.end());
      for (const char *word : {"include", "file", "generator"})
        if (letters.find(word) != std::string::npos)
          return 0;
      Log log;
      validate_case(parse_prm(bytes, "fuzz.prm", log), Machine{1, 1, 1e8}, log);
    }
  catch (const Error &error)
    {
      if (error.status != ExitStatus::bad_input)
        throw;
    }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
