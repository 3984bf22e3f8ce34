<?xml version="1.0"?>
<par version="1.0">
  <!-- An invented tuna in the layout of version 2.0, for the files that build.py writes. -->
  <latitudeMin value="-36"/> <latitudeMax value="36"/> <longitudeMin value="110"/> <longitudeMax value="290"/>
  <nb_layer value="3"/> <deltaX value="360"/> <deltaY value="360"/> <deltaT value="30"/> <iterationNumber value="8"/>
  <tuna_spinup value="1"/> <save_first_yr value="2001"/> <save_last_yr value="2002"/> <nb_step_to_skip value="3"/>
  <data_type value="1"/> <likelihood_types> <tun>3</tun> </likelihood_types>
  <nb_fishery value="1"/> <list_fishery_name>S1</list_fishery_name>
  <mask_fishery_sp> <tun>1</tun> </mask_fishery_sp> <mask_fishery_likelihood> <tun>1</tun> </mask_fishery_likelihood>
  <likelihood_parameters> <variables use=""/> <S1 tun=""/> </likelihood_parameters>
  <frq_likelihood tun="1"/> <frq_likelihood_weight tun="0.5"/>

  <strdir value="ocean/"/> <str_file_mask value="mask.txt"/> <str_file_topo value="topo.txt"/>
  <strdir_forage value="forage/"/> <strdir_fisheries value="fisheries/"/> <type_oxy value="1"/>
  <strfile_pp value="primary_production.dym"/>
  <strfile_t layer0="temperature_0.dym" layer1="temperature_1.dym" layer2="temperature_2.dym"/>
  <strfile_u layer0="eastward_current_0.dym" layer1="eastward_current_1.dym" layer2="eastward_current_2.dym"/>
  <strfile_v layer0="northward_current_0.dym" layer1="northward_current_1.dym" layer2="northward_current_2.dym"/>
  <strfile_oxy layer0="oxygen_0.dym" layer1="oxygen_1.dym" layer2="oxygen_2.dym"/>
  <file_catch_data> <nb_files tun="1"/> <tun file1="catch.txt"/> </file_catch_data>
  <file_frq_data> <nb_files tun="1"/> <tun file1="lengths.txt"/> </file_frq_data>

  <E value="0.004"/> <c_pp value="0.0948"/> <sigma_fcte value="30"/>
  <nb_forage value="6"/> <frg_name>epi meso mmeso bathy mbathy hmbathy</frg_name>
  <day_layer epi="0" meso="1" mmeso="1" bathy="2" mbathy="2" hmbathy="2"/>
  <night_layer epi="0" meso="1" mmeso="0" bathy="2" mbathy="1" hmbathy="0"/>

  <nb_species value="1"/> <sp_name>tun</sp_name>
  <season_peak tun="1"/> <gd_threshold tun="0.03"/> <vertical_movement tun="1"/> <penalty_mortality tun="1"/>
  <a_sst_spawning tun="3"/> <b_sst_spawning tun="29"> <variable min="25" max="32" use="true"/> </b_sst_spawning>
  <alpha_spawning tun="0.2"/> <nb_recruitment tun="0.4"/> <a_adults_spawning tun="1"/>
  <a_sst_habitat tun="2.5"/> <b_sst_habitat tun="24"> <variable min="10" max="28" use="false"/> </b_sst_habitat>
  <a_oxy_habitat tun="0.02"> <variable min="1e-8" max="1" use="true"/> </a_oxy_habitat> <b_oxy_habitat tun="3"/>
  <sigma_species tun="0.2"/> <c_diff_fish tun="0.5"/> <MSS_species tun="0.9"/>
  <sp_unit_age_class_jv tun="30"/> <sp_nb_age_class_jv tun="3"/>
  <juv_length> <tun>3 8 13</tun> </juv_length> <juv_weight> <tun>0.001 0.01 0.04</tun> </juv_weight>
  <sp_unit_age_class_yn tun="90"/> <sp_unit_age_class_ad tun="180"/> <sp_nb_age_class_ad tun="4"/> <age_mature tun="2"/>
  <length> <tun>22 33 46 60</tun> </length> <weight> <tun>0.2 0.7 1.9 4.1</tun> </weight>
  <Mp_mean_max tun="0.4"/> <Mp_mean_exp tun="0.2"/> <Ms_mean_max tun="0.3"/> <Ms_mean_slope tun="-0.1"/>
  <Ms_mean_half tun="25"/> <M_mean_range tun="0.5"/>

  <q_sp_fishery> <variables use="true"/>
    <S1 tun="0.002"> <variable min="0" max="0.1" use="true" dyn="0.001"/> </S1>
  </q_sp_fishery>
  <s_sp_fishery> <variables use="false"/>
    <S1 tun="0.2"> <variable min="0" max="1" use="true"/> <function_type value="2"/> <length_threshold tun="40"/> </S1>
  </s_sp_fishery>
</par>
