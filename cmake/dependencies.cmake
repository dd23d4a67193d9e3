find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "Leeward needs deal.II 9.4 or later. Install it (on Debian: libdeal.ii-dev), "
    "or set DEAL_II_DIR to your own.")
endif()
if(NOT (DEAL_II_WITH_MPI AND DEAL_II_WITH_P4EST AND DEAL_II_WITH_TRILINOS))
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks MPI, p4est or Trilinos.")
endif()

find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(CLI11 2 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(muparser REQUIRED IMPORTED_TARGET muparser>=2.3.3)

if(LEEWARD_WITH_VTK)
  find_package(VTK 9 QUIET COMPONENTS CommonCore CommonDataModel IOLegacy IOXML IOXMLParser)
  if(NOT VTK_FOUND)
    message(WARNING "VTK 9 was not found (on Debian: libvtk9-dev), so Leeward will refuse VTK files.")
  endif()
endif()

# deal.II as an ordinary target. Its own deal_ii_setup_target would force -O2 -g on every file.
if(CMAKE_BUILD_TYPE STREQUAL Debug AND DEAL_II_BUILD_TYPE MATCHES Debug OR NOT DEAL_II_BUILD_TYPE MATCHES Release)
  set(flavour DEBUG)
else()
  set(flavour RELEASE)
endif()
add_library(leeward_dealii_headers INTERFACE IMPORTED)
add_library(leeward_dealii INTERFACE IMPORTED)
target_link_libraries(leeward_dealii INTERFACE leeward_dealii_headers)
if(DEAL_II_VERSION VERSION_LESS 9.5)
  target_include_directories(leeward_dealii_headers INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(leeward_dealii_headers INTERFACE
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}})
  target_link_libraries(leeward_dealii INTERFACE ${DEAL_II_LIBRARIES_${flavour}})
else()
  set(dealii_target ${DEAL_II_TARGET_${flavour}})
  if(NOT TARGET ${dealii_target})
    include(${DEAL_II_TARGET_CONFIG})
  endif()
  foreach(property INTERFACE_INCLUDE_DIRECTORIES INTERFACE_COMPILE_DEFINITIONS INTERFACE_COMPILE_OPTIONS)
    set_property(TARGET leeward_dealii_headers PROPERTY ${property}
      $<TARGET_PROPERTY:${dealii_target},${property}>)
  endforeach()
  target_link_libraries(leeward_dealii INTERFACE ${dealii_target})
endif()
target_link_options(leeward_dealii INTERFACE LINKER:--as-needed)

# Its headers need the standard that it was built with.
if(DEAL_II_CXX_FLAGS MATCHES "-std=[a-z]+\\+\\+(20|23)")
  target_compile_features(leeward_dealii_headers INTERFACE cxx_std_${CMAKE_MATCH_1})
endif()

# The default linker takes most of a minute to read deal.II's two hundred libraries.
include(CheckLinkerFlag)
check_linker_flag(CXX -fuse-ld=gold LEEWARD_HAS_GOLD)
if(LEEWARD_HAS_GOLD)
  add_link_options(-fuse-ld=gold)
endif()

# VectorizedArray must have the width that deal.II was built with.
string(REGEX MATCHALL "-m(arch=[^ ]+|avx[^ ]*|sse[^ ]*|fma)" dealii_architecture "${DEAL_II_CXX_FLAGS}")
target_compile_options(leeward_dealii_headers INTERFACE ${dealii_architecture})
