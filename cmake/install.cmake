include(CMakePackageConfigHelpers)

file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(leeward PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
# The user's own deal.II need not be on the loader's path.
if(NOT DEAL_II_PATH STREQUAL "/usr")
  set_target_properties(leeward leeward_library leeward_transport PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/Leeward)
set(data_directory ${CMAKE_INSTALL_DATADIR}/leeward)
install(TARGETS leeward)
install(TARGETS leeward_library leeward_transport EXPORT LeewardTargets)
install(EXPORT LeewardTargets NAMESPACE Leeward:: DESTINATION ${package_directory})
write_basic_package_version_file(LeewardConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/LeewardConfig.cmake ${PROJECT_BINARY_DIR}/LeewardConfigVersion.cmake
  DESTINATION ${package_directory})

install(DIRECTORY include/leeward TYPE INCLUDE)

# leeward-plot looks for its modules beside the data.
file(RELATIVE_PATH bin_to_data ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/leeward)
configure_file(cmake/leeward-plot.in leeward-plot @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/leeward-plot TYPE BIN)
install(DIRECTORY scripts/leeward_plot DESTINATION ${data_directory}/python PATTERN __pycache__ EXCLUDE)

install(DIRECTORY prm examples doc DESTINATION ${data_directory})
install(FILES README.md CHANGELOG.md CONTRIBUTING.md CITATION.cff DESTINATION ${data_directory})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME leeward)
set(CPACK_PACKAGE_CONTACT "The Leeward project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Solves transport in 1D, 2D and 3D at high order, and keeps the solution\nwithin its bounds at any time step.")
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3-matplotlib, python3-numpy")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gmsh, libdeal.ii-dev, libopenmpi-dev, paraview")
include(CPack)
