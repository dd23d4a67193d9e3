// Stands in for the files named vtk_*.cc in a build without that library.

#include "import/vtk/vtk_reader.h"

#include <leeward/base/errors.h>

namespace leeward
{
  namespace
  {
    Error
    lack_of_vtk(const std::string &origin)
    {
      return bad_input(origin + ": this Leeward was built without the VTK library, and cannot read "
                                "VTK files; install it (on Debian: libvtk9-dev), and build again");
    }
  } // namespace

  std::vector<DataFrame>
  list_frames(const std::string & /*path*/, const std::string &origin, Log & /*log*/)
  {
    throw lack_of_vtk(origin);
  }

  Dataset
  read_frame(const DataFrame & /*frame*/,
             const std::vector<std::string> & /*arrays*/,
             bool /*with_patches*/,
             const std::string &origin)
  {
    throw lack_of_vtk(origin);
  }
} // namespace leeward
